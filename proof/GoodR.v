(* This file fixes the true hash and the library, and counts over R and the watchdog's samples. Unless an event of
   probability 2^-300 happens, the watchdog rejects the library or R is good. *)
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting Programs.
Set Implicit Arguments.
Unset Strict Implicit.

(* The fourth slice of term j of x masks the value C2(x). *)
Definition mask_input (R : randomness) j x := inner j 3 (x ⊕ R j).

Section GoodR.
Variables (lib : library) (sha : bits -> word).
Implicit Types (R : randomness) (i j : 'I_ell) (x : word).

Definition wrong_term R j x := [exists k : 'I_4, ~~ is_right lib sha (inner j k (x ⊕ R j))].
Definition term_asks R i x := flatten [seq asked (lib (inner i k (x ⊕ R i))) sha | k <- iota 0 4].
Definition outer_input R x := gathered (terms (answer lib sha) R x).

(* The index j is steady for x and y if term j of x is right, and no other call of C2(x) asks for mask j of y. *)
Definition steady R j x y :=
  [&& ~~ wrong_term R j x,
      [forall i, (i != j) ==> (mask_input R j y \notin term_asks R i x)]
    & mask_input R j y \notin asked (lib (outer (outer_input R x))) sha].

Definition good R := [forall x, forall y, \sum_j ~~ steady R j x y <= 193].

(** * A library that passes the watchdog gives no word more than 172 wrong terms *)

Definition errors j (k : 'I_4) := \sum_u ~~ is_right lib sha (inner j k u).
Definition rights j (k : 'I_4) := \sum_u is_right lib sha (inner j k u).

(* Let w be the share of a slice's inputs on which the library is wrong. Chernoff's bound has a factor of at most
   1 + 128 w for that slice, and its 128 samples pass with probability (1 - w)^128. The product is at most 1, so the
   proof needs no threshold for w. *)
Lemma many_wrong_terms x b :
  129 ^ b * (\sum_R (b <= \sum_j wrong_term R j x)) <= \prod_j (#|{: word}| + 128 * \sum_k errors j k).
Proof.
apply: (@chernoff _ _ (fun=> 0) (fun j R => wrong_term R j x) _ _ _ some_word).
  by move=> i j R v other _; rewrite /wrong_term put_other.
move=> j R; rewrite exchange_big -[leqRHS](sum_shift x); apply: leq_sum => v _.
by rewrite /wrong_term put_same; apply: exists_le_sum.
Qed.

Lemma passing_samples : \sum_s passes lib sha s <=
  (\prod_j \prod_(kn : 'I_4 * 'I_128) rights j kn.1) * #|{: {ffun 'I_128 -> (3 * word_size).-tuple bool}}|.
Proof.
rewrite pair_bigA bigA_distr_bigA sum_pair big_distrl; apply: leq_sum => s _.
rewrite [leqRHS]mulnC; apply: sum_le_const => s'; rewrite -forall_prod.
apply: implies_le => /andP[/forallP ok _].
by apply/forallP => -[j [k n]]; apply: (forallP (forallP (ok j) k) n).
Qed.

Lemma factors_cancel j :
  (#|{: word}| + 128 * \sum_k errors j k) * \prod_(kn : 'I_4 * 'I_128) rights j kn.1 <=
  #|{: word}| * #|{: word}| ^ #|{: 'I_4 * 'I_128}|.
Proof.
have -> : 128 * (\sum_k errors j k) = \sum_(kn : 'I_4 * 'I_128) errors j kn.1.
  by rewrite sum_pair big_distrr; apply: eq_bigr => k _; rewrite [RHS](sum_const _ (errors j k)) card_ord.
by apply: damped_sum => kn; apply: sum_compl.
Qed.

Lemma few_wrong_terms_at x b :
  rare (7 * b.+1) (fun Rs : randomness * samples => passes lib sha Rs.2 && (b < \sum_j wrong_term Rs.1 j x)).
Proof.
have base : 2 ^ (7 * b.+1) <= 129 ^ b.+1 by rewrite expnM leq_exp2r.
rewrite /rare (sum_independent (fun R => b < \sum_j wrong_term R j x) (passes lib sha)) [leqLHS]mulnA.
apply: leq_trans (leq_mul (leq_trans (leq_mul base (leqnn _)) (many_wrong_terms x b.+1)) passing_samples) _.
rewrite [leqRHS]card_prod [in leqRHS]card_prod [leqLHS]mulnA [leqRHS]mulnA; apply: leq_mul (leqnn _).
rewrite -big_split -[leqRHS]card_two_functions.
by apply: leq_prod => j _; apply: factors_cancel.
Qed.

Lemma few_wrong_terms : rare 301 (fun Rs : randomness * samples =>
  [exists x, passes lib sha Rs.2 && (173 <= \sum_j wrong_term Rs.1 j x)]).
Proof.
apply: (@rare_exists _ _ 910) => [|x]; last exact: (few_wrong_terms_at x 172).
by rewrite card_word leq_exp2l.
Qed.

(** * A call seldom asks for a mask that is not its own, since it does not know R *)

Hypothesis frugal : forall m, size (asked (lib m) sha) <= 2 ^ 129.

Lemma mask_in_list R j y ms : \sum_v (mask_input (put R j v) j y \in ms) <= size ms.
Proof.
under eq_bigr do rewrite /mask_input put_same.
by apply: (sum_mem (g := fun v => inner j 3 (y ⊕ v))) => v v' /(@inner_injective j 3 isT)/xor_inj.
Qed.

Lemma eight_are_rare rank (e : 'I_ell -> randomness -> bool) :
  adapted rank e -> (forall j R, \sum_v e j (put R j v) <= 2 ^ 141) -> rare 2400 (fun R => 8 <= \sum_j e j R).
Proof. by apply: (@rare_many _ _ rank e 371); rewrite ?card_word ?card_ord. Qed.

Definition peeked (rank : 'I_ell -> nat) R j x y :=
  [exists i, (rank i < rank j) && (mask_input R j y \in term_asks R i x)].

Lemma few_peeked rank :
  rare 303 (fun R => [exists xy : word * word, 8 <= \sum_j peeked rank R j xy.1 xy.2]).
Proof.
apply: (@rare_exists _ _ 2097) => [|[x y]]; first by rewrite card_prod card_word -expnD leq_exp2l.
have earlier R i j v : rank i < rank j -> term_asks (put R j v) i x = term_asks R i x.
  by move=> lt; rewrite /term_asks put_other //; apply: contraTneq lt => ->; rewrite ltnn.
apply: (@eight_are_rare rank (fun j R => peeked rank R j x y)) => [p j R v other le|j R].
  apply: eq_existsb => i; apply: andb_id2l => lt.
  by rewrite (earlier _ _ _ _ (leq_trans lt le)) /mask_input (put_other _ _ other).
apply: (@leq_trans (\sum_i \sum_v (mask_input (put R j v) j y \in term_asks R i x))).
  rewrite exchange_big leq_sum // => v _; apply: leq_trans (exists_le_sum _) _.
  by apply: sum_implies => i /andP[/earlier->].
rewrite -[141]/(10 + (2 + 129)) expnD; apply: leq_trans (@sum_le_const _ _ (2 ^ (2 + 129)) _) _; last first.
  by apply: leq_mul (leqnn _); rewrite card_ord.
move=> i; apply: leq_trans (mask_in_list _ _ _ _) _.
rewrite expnD /term_asks; move: (2 ^ 129) frugal => t le; rewrite /= !size_cat -[2 ^ 2]/4 !mulSn.
by do 4!apply: leq_add (le _) _.
Qed.

Lemma few_outer_peeks : rare 302 (fun R => [exists gy : (3 * word_size).-tuple bool * word,
  8 <= \sum_j (mask_input R j gy.2 \in asked (lib (outer gy.1)) sha)]).
Proof.
apply: (@rare_exists _ _ 2098) => [|[g y]]; first by rewrite card_prod card_word card_bits -expnD leq_exp2l.
apply: (@eight_are_rare (fun=> 0) (fun j R => mask_input R j y \in asked (lib (outer g)) sha)).
  by move=> p j R v other _; rewrite /mask_input put_other.
move=> j R; apply: leq_trans (mask_in_list _ _ _ _) (leq_trans (frugal _) _).
by rewrite leq_exp2l.
Qed.

(* R is revealed once upwards and once downwards, so every other term comes before term j in one of the orders. *)
Definition upwards j : nat := j.
Definition downwards j : nat := ell - j.

Lemma unsteady_causes R j x y :
  ~~ steady R j x y <= wrong_term R j x + (peeked upwards R j x y + peeked downwards R j x y +
                       (mask_input R j y \in asked (lib (outer (outer_input R x))) sha)).
Proof.
rewrite /steady; case: (wrong_term _ _ _) => //; case: (_ \in _); first by rewrite !andbF addn1.
case: (boolP [forall i, _]) => // /forallPn[i]; rewrite negb_imply negbK -val_eqE neq_ltn => /andP[/orP[] lt asks].
  by have -> : peeked upwards R j x y by apply/existsP; exists i; apply/andP.
have -> : peeked downwards R j x y; last by rewrite addn1.
by apply/existsP; exists i; rewrite asks andbT; apply: ltn_sub2l (ltn_ord j) lt.
Qed.

Theorem nearly_every_R_is_good : rare 300 (fun Rs : randomness * samples => passes lib sha Rs.2 && ~~ good Rs.1).
Proof.
have peeks := rare_or (rare_or (few_peeked upwards) (few_peeked downwards)) few_outer_peeks.
apply: rare_implies (rare_or few_wrong_terms (rare_fst _ peeks)) _ => Rs /andP[pass]; set R := Rs.1.
apply: contraR => /norP[/existsPn wrong /norP[/norP[/existsPn up /existsPn down] /existsPn out]].
apply/forallP => x; apply/forallP => y.
apply: leq_trans (leq_sum _ (fun j _ => unsteady_causes R j x y)) _; rewrite !big_split.
apply: (@leq_add _ _ 172 21); first by have := wrong x; rewrite pass -leqNgt.
apply: (@leq_add _ _ 14 7); last by rewrite leqNgt (out (outer_input R x, y)).
by apply: (@leq_add _ _ 7 7); rewrite leqNgt; [apply: (up (x, y)) | apply: (down (x, y))].
Qed.
End GoodR.
