(* This file has the counting arguments that do not mention the construction. A probability is a count here: the
   sum [\sum_t E t] adds 1 for each t on which the event E holds. *)
From Coq Require Import Lia.
From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.

(* This tactic hands inequalities between natural numbers to Coq's decision procedures. *)
Ltac arith :=
  repeat match goal with H : is_true (_ <= _) |- _ => move/leP: H => H end;
  try apply/leP; rewrite -> ?addnE, ?mulnE in *; unfold addn_rec, muln_rec in *; nia.

Lemma implies_le (a b : bool) : (a -> b) -> a <= b.
Proof. by case: a => // ->. Qed.

Section Sums.
Variable T : finType.
Implicit Types (E : T -> bool) (F : T -> nat).

Lemma sum_card E : \sum_t E t = #|[set t | E t]|.
Proof. by rewrite -sum1dep_card [RHS]big_mkcond. Qed.

Lemma sum_const n : \sum_(t : T) n = #|T| * n.
Proof. exact: sum_nat_const. Qed.

Lemma sum_le_const F n : (forall t, F t <= n) -> \sum_t F t <= #|T| * n.
Proof. by move=> le; rewrite -sum_const leq_sum. Qed.

Lemma term_le_sum F t : F t <= \sum_u F u.
Proof. by rewrite (bigD1 t) ?leq_addr. Qed.

Lemma exists_le_sum E : [exists t, E t] <= \sum_t E t.
Proof. by case: existsP => // -[t Et]; apply: leq_trans (term_le_sum _ t); rewrite Et. Qed.

Lemma sum_implies E E' : (forall t, E t -> E' t) -> \sum_t E t <= \sum_t E' t.
Proof. by move=> sub; apply: leq_sum => t _; apply/implies_le/sub. Qed.

Lemma sum_compl E : \sum_t E t + \sum_t ~~ E t = #|T|.
Proof. by rewrite -big_split -sum1_card; apply: eq_bigr => t _; case: (E t). Qed.

Lemma forall_prod E : [forall t, E t] = \prod_t E t :> nat.
Proof.
rewrite -(big_andE xpredT); apply: (big_morph nat_of_bool) => // a b.
by rewrite mulnb.
Qed.

(* An event is no larger than a set that tells its elements apart. *)
Lemma sum_le_card (U : finType) (g : T -> U) E :
  (forall a b, E a -> E b -> g a = g b -> a = b) -> \sum_t E t <= #|U|.
Proof.
move=> inj; rewrite sum_card; apply: (@leq_card_in _ _ g) => a b.
by rewrite !inE; apply: inj.
Qed.

(* An injection puts no more elements into a list than the list has. *)
Lemma sum_mem (U : eqType) (g : T -> U) (s : seq U) : injective g -> \sum_t (g t \in s) <= size s.
Proof.
move=> inj; rewrite sum_card cardE -(size_map g) uniq_leq_size ?map_inj_uniq ?enum_uniq //.
by move=> u /mapP[t]; rewrite mem_enum inE => ? ->.
Qed.
End Sums.

Lemma sum_pair (T U : finType) (F : T * U -> nat) : \sum_p F p = \sum_t \sum_u F (t, u).
Proof. by rewrite pair_bigA; apply: eq_bigr => -[]. Qed.

Lemma sum_independent (T U : finType) (E : T -> bool) (F : U -> bool) :
  \sum_(p : T * U) (F p.2 && E p.1) = (\sum_t E t) * (\sum_u F u).
Proof. by rewrite big_distrlr pair_bigA; apply: eq_bigr => p _; rewrite andbC /= mulnb. Qed.

Lemma card_two_functions (I K V : finType) :
  \prod_(i : I) (#|V| * #|V| ^ #|K|) = #|{ffun I -> V}| * #|{ffun I * K -> V}|.
Proof. by rewrite prod_nat_const expnMn -expnM !card_ffun card_prod (mulnC #|K|). Qed.

(* This is the bound (1 + w_1 + ... + w_n) (1 - w_1) ... (1 - w_n) <= 1, with the denominator N cleared. *)
Lemma damped_sum (I : finType) N (g w : I -> nat) :
  (forall i, g i + w i = N) -> (N + \sum_i w i) * \prod_i g i <= N * N ^ #|I|.
Proof.
move=> total; rewrite -prod_nat_const.
elim/big_rec3: _ => [|i all G S _ IH]; first by rewrite addn0.
have step : (N + (w i + S)) * g i <= N * (N + S) by rewrite -(total i); clear; arith.
by rewrite mulnA; apply: leq_trans (leq_mul step (leqnn _)) _; rewrite -mulnA leq_mul.
Qed.

(** * Rare events *)

(* [rare e E] says that E has a probability of at most 2^-e. *)
Definition rare (T : finType) e (E : T -> bool) := 2 ^ e * (\sum_t E t) <= #|T|.

Section Rare.
Variables T U : finType.

Lemma rare_implies e (E E' : T -> bool) : rare e E' -> (forall t, E t -> E' t) -> rare e E.
Proof. by move=> r /sum_implies le; apply: leq_trans r; rewrite leq_mul. Qed.

Lemma rare_exists a e (E : U -> T -> bool) :
  #|U| <= 2 ^ a -> (forall u, rare (a + e) (E u)) -> rare e (fun t => [exists u, E u t]).
Proof.
move=> few r; rewrite /rare -(@leq_pmul2l (2 ^ a)) ?expn_gt0 // mulnA -expnD.
apply: leq_trans (leq_mul few (leqnn _)); apply: leq_trans (sum_le_const r).
by rewrite -big_distrr leq_mul //= exchange_big leq_sum // => t _; apply: exists_le_sum.
Qed.

Lemma rare_or e (E E' : T -> bool) : rare e.+1 E -> rare e.+1 E' -> rare e (fun t => E t || E' t).
Proof.
have : \sum_t (E t || E' t) <= \sum_t E t + \sum_t E' t.
  by rewrite -big_split leq_sum // => t _; case: (E t).
rewrite /rare expnS; move: (\sum_t _) (\sum_t _) (\sum_t _) (2 ^ e) #|T| => a b c d n *; arith.
Qed.
End Rare.

(* A bound that holds for each value of one coordinate holds for the pair. *)
Lemma bound_each_fst (T U : finType) d n (F : T * U -> nat) :
  (forall t, d * (\sum_u F (t, u)) <= n * #|U|) -> d * (\sum_p F p) <= n * #|{: T * U}|.
Proof. by move=> le; rewrite sum_pair big_distrr card_prod mulnCA sum_le_const. Qed.

Lemma rare_each_fst (T U : finType) e (E : T * U -> bool) : (forall t, rare e (fun u => E (t, u))) -> rare e E.
Proof. by move=> r; rewrite /rare sum_pair big_distrr card_prod sum_le_const. Qed.

Lemma rare_each_snd (T U : finType) e (E : T * U -> bool) : (forall u, rare e (fun t => E (t, u))) -> rare e E.
Proof. by move=> r; rewrite /rare sum_pair exchange_big big_distrr card_prod mulnC sum_le_const. Qed.

Lemma rare_fst (T U : finType) e (E : T -> bool) : rare e E -> rare e (fun p : T * U => E p.1).
Proof. by move=> r; apply: rare_each_snd. Qed.

(* If E has a probability of 2^-e or more unless a rare event happens, then it has at least half of that in all. *)
Lemma often_enough (X S T : finType) r e (bad : S -> bool) (E : X * S * T -> bool) : rare r.+1 bad ->
  (forall x s, ~~ bad s -> #|T| <= 2 ^ e * (\sum_t E (x, s, t))) -> #|{: X * S * T}| <= 2 ^ e.+1 * (\sum_w E w).
Proof.
move=> seldom often; have mostly : #|S| <= 2 * (\sum_s ~~ bad s).
  have : 2 * (\sum_s bad s) <= #|S| by apply: leq_trans seldom; rewrite leq_mul // (@leq_pexp2l 2 1).
  by rewrite -(sum_compl bad) 2!mul2n -2!addnn leq_add2l leq_add2r.
rewrite 2!card_prod -mulnA 2!sum_pair big_distrr -sum_const; apply: leq_sum => x _.
apply: leq_trans (leq_mul mostly (leqnn _)) _; rewrite /= expnS -2!mulnA leq_mul // big_distrl big_distrr.
by apply: leq_sum => s _; case: (boolP (bad s)) => //= /(often x); rewrite mul1n.
Qed.

(** * Uniform functions *)

Section Uniform.
Variables P V : finType.
Implicit Types (h : {ffun P -> V}) (p : P) (v : V).

Definition put h p v : {ffun P -> V} := [ffun q => if q == p then v else h q].

Lemma put_same h p v : put h p v p = v.
Proof. by rewrite ffunE eqxx. Qed.

Lemma put_other h p v q : q != p -> put h p v q = h q.
Proof. by rewrite ffunE => /negbTE->. Qed.

Lemma put_put h p v v' : put (put h p v) p v' = put h p v'.
Proof. by apply/ffunP => q; rewrite !ffunE; case: (q == p). Qed.

Lemma put_id h p : put h p (h p) = h.
Proof. by apply/ffunP => q; rewrite ffunE; case: eqP => // ->. Qed.

(* Drawing one entry again leaves a uniform function uniform. *)
Lemma redraw p (F : {ffun P -> V} -> nat) : #|V| * (\sum_h F h) = \sum_h \sum_v F (put h p v).
Proof.
have slice v v' : \sum_(h : {ffun P -> V} | h p == v') F (put h p v) = \sum_(h : {ffun P -> V} | h p == v) F h.
  rewrite [RHS](reindex_onto (fun h => put h p v) (fun h => put h p v')) => [|h /eqP<-]; last first.
    by rewrite put_put put_id.
  apply: eq_bigl => h; rewrite put_same eqxx put_put /=.
  by apply/eqP/eqP => <-; rewrite ?put_id ?put_same.
rewrite exchange_big [in LHS](partition_big (fun h => h p) xpredT) //= big_distrr; apply: eq_bigr => v _ /=.
rewrite [RHS](partition_big (fun h => h p) xpredT) //= -sum_const.
by apply: eq_bigr => v' _; rewrite slice.
Qed.

(* If B ignores the entry p, and E holds for at most one in K of that entry's values, then B and E together are K
   times rarer than B. *)
Lemma fresh_entry p K (B E : {ffun P -> V} -> bool) :
  0 < #|V| -> (forall h v, B (put h p v) = B h) -> (forall h, K * (\sum_v E (put h p v)) <= #|V|) ->
  K * (\sum_h (B h && E h)) <= \sum_h B h.
Proof.
move=> pos ignores few; rewrite -(leq_pmul2l pos) mulnCA (redraw p) !big_distrr leq_sum //= => h _.
under eq_bigr do rewrite ignores.
by case: (B h); rewrite /= ?muln1 ?few // big1 ?muln0.
Qed.

Lemma fresh_entry_exactly p K (B E : {ffun P -> V} -> bool) :
  0 < #|V| -> (forall h v, B (put h p v) = B h) -> (forall h, K * (\sum_v E (put h p v)) = #|V|) ->
  \sum_h B h = K * (\sum_h (B h && E h)).
Proof.
move=> pos ignores share; apply/eqP; rewrite -(eqn_pmul2l pos) mulnCA [in X in _ == X](redraw p) 2!big_distrr.
apply/eqP/eq_bigr => h _ /=; under eq_bigr do rewrite ignores -mulnb.
by rewrite -big_distrr mulnCA share mulnC.
Qed.

(* The entries are revealed in the order of their ranks. The factor f p ignores the entries that come after p. *)
Variable rank : P -> nat.
Definition adapted (X : Type) (f : P -> {ffun P -> V} -> X) :=
  forall p q h v, q != p -> rank q <= rank p -> f q (put h p v) = f q h.

Lemma product_bound (f : P -> {ffun P -> V} -> nat) (c : P -> nat) :
  0 < #|V| -> adapted f -> (forall p h, \sum_v f p (put h p v) <= c p) -> \sum_h \prod_p f p h <= \prod_p c p.
Proof.
move=> pos ignores mean.
suff all_sets n (S : {set P}) : #|S| = n ->
    #|V| ^ n * (\sum_h \prod_(p in S) f p h) <= #|V| ^ #|P| * \prod_(p in S) c p.
  have := all_sets _ _ (cardsT P); rewrite leq_pmul2l ?expn_gt0 ?pos // (eq_bigl _ _ (@in_setT P)).
  by under eq_bigr do rewrite (eq_bigl _ _ (@in_setT P)).
elim: n S => [S /cards0_eq->|n IH S size].
  by under eq_bigr do rewrite big_set0; rewrite big_set0 sum_const card_ffun mul1n.
have /card_gt0P[p0 Sp0] : 0 < #|S| by rewrite size.
have [p Sp latest] := @arg_maxnP _ p0 (mem S) rank Sp0.
have /IH rest : #|S :\ p| = n by move: size; rewrite (cardsD1 p) [p \in S]Sp => -[].
rewrite (big_setD1 p Sp) /= mulnCA; apply: leq_trans (leq_mul (leqnn _) rest).
rewrite expnSr -mulnA (redraw p) mulnCA leq_mul // big_distrr leq_sum //= => h _.
apply: leq_trans (leq_mul (mean p h) (leqnn _)); rewrite big_distrl leq_sum //= => v _.
rewrite (big_setD1 p Sp) leq_mul //= leq_prod // => q /setD1P[other Sq].
by rewrite ignores //; apply: latest.
Qed.

(* This is Chernoff's bound, for events that may depend on the entries revealed before them. *)
Lemma chernoff (e : P -> {ffun P -> V} -> bool) (c : P -> nat) weight b :
  0 < #|V| -> adapted e -> (forall p h, \sum_v e p (put h p v) <= c p) ->
  weight.+1 ^ b * (\sum_h (b <= \sum_p e p h)) <= \prod_p (#|V| + weight * c p).
Proof.
move=> pos ignores mean; apply: leq_trans (@product_bound (fun p h => weight.+1 ^ e p h) _ pos _ _).
- rewrite big_distrr leq_sum //= => h _; rewrite -expn_sum.
  by case: (leqP b) => many; rewrite ?muln0 // muln1 leq_pexp2l.
- by move=> p q h v ? ?; rewrite ignores.
move=> p h; apply: leq_trans (leq_add (leqnn _) (leq_mul (leqnn _) (mean p h))).
by rewrite big_distrr -sum1_card -big_split leq_sum //= => v _; case: (e p _); rewrite ?muln1.
Qed.

(* If each event has a probability of at most 2^-a, then b of them together are rare. *)
Lemma rare_many (e : P -> {ffun P -> V} -> bool) a d b r :
  #|V| = 2 ^ (a + d) -> r + #|P| <= a * b -> adapted e -> (forall p h, \sum_v e p (put h p v) <= 2 ^ d) ->
  rare r (fun h => b <= \sum_p e p h).
Proof.
move=> size enough ignores mean; have pos : 0 < #|V| by rewrite size expn_gt0.
have := chernoff (2 ^ a) b pos ignores mean.
rewrite -expnD -size addnn -mul2n prod_nat_const expnMn => bound.
rewrite /rare card_ffun -(@leq_pmul2l (2 ^ #|P|)) ?expn_gt0 //; apply: leq_trans bound.
rewrite mulnA -expnD addnC leq_mul //; apply: leq_trans (leq_pexp2l _ enough) _ => //.
by rewrite expnM; case: b {enough} => // b; rewrite leq_exp2r.
Qed.
End Uniform.
