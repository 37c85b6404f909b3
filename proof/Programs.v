(* This file has the elementary facts about strings of bits, programs and the table. *)
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting.
Set Implicit Arguments.
Unset Strict Implicit.

Arguments fit : simpl never.
Arguments number : simpl never.

(** * Strings of bits *)

Lemma nth_fit n s i : i < n -> nth false (fit n s) i = nth false s i.
Proof. by move=> lt; apply: (nth_mktuple _ _ (Ordinal lt)). Qed.

Lemma eq_bits n (a b : n.-tuple bool) : (forall i, i < n -> nth false a i = nth false b i) -> a = b.
Proof. by move=> same; apply/val_inj/(@eq_from_nth _ false); rewrite !size_tuple. Qed.

Lemma fit_same n s s' : fit n s = fit n s' -> forall i, i < n -> nth false s i = nth false s' i.
Proof. by move=> same i lt; rewrite -(nth_fit s lt) same nth_fit. Qed.

Lemma nth_cat_right (a b : bits) i : nth false (a ++ b) (size a + i) = nth false b i.
Proof. by rewrite -nth_drop drop_size_cat. Qed.

Lemma cat_same (a b a' b' : bits) : size a = size a' -> a ++ b = a' ++ b' -> a = a' /\ b = b'.
Proof. by move=> sizes /eqP; rewrite eqseq_cat // => /andP[/eqP ? /eqP]. Qed.

Lemma fit_cat_same n k (a a' : n.-tuple bool) b b' : fit (n + k) (a ++ b) = fit (n + k) (a' ++ b') ->
  a = a' /\ forall i, i < k -> nth false b i = nth false b' i.
Proof.
move/fit_same=> same; split=> [|i lt].
  by apply: eq_bits => i lt; have := same i (ltn_addr _ lt); rewrite !nth_cat !size_tuple lt.
by rewrite -(nth_cat_right a) -(nth_cat_right a' b') !size_tuple same // ltn_add2l.
Qed.

Lemma card_bits n : #|{: n.-tuple bool}| = 2 ^ n.
Proof. by rewrite card_tuple card_bool. Qed.

Lemma card_word : #|{: word}| = 2 ^ word_size.
Proof. exact: card_bits. Qed.

Lemma some_word : 0 < #|{: word}|.
Proof. by apply/card_gt0P; exists zero. Qed.

Lemma nth_xor (a b : word) i : i < word_size -> nth false (a ⊕ b) i = nth false a i (+) nth false b i.
Proof. by move=> lt; rewrite (nth_map (false, false)) ?nth_zip ?size_tuple. Qed.

Lemma nth_zero i : i < word_size -> nth false zero i = false.
Proof. by move=> lt; rewrite nth_fit ?nth_nil. Qed.

(* Coq must not try to unfold these over hundreds of bits. *)
Global Opaque fit xor zero.

Lemma xorC : commutative xor.
Proof. by move=> a b; apply: eq_bits => i lt; rewrite !(nth_xor _ _ lt) addbC. Qed.

Lemma xorA : associative xor.
Proof. by move=> a b c; apply: eq_bits => i lt; rewrite !(nth_xor _ _ lt) addbA. Qed.

Lemma zero_xor : left_id zero xor.
Proof. by move=> a; apply: eq_bits => i lt; rewrite (nth_xor _ _ lt) (nth_zero lt). Qed.

Lemma xor_zero : right_id zero xor.
Proof. by move=> a; rewrite xorC zero_xor. Qed.

Lemma xorK (a : word) : cancel (xor a) (xor a).
Proof. by move=> b; apply: eq_bits => i lt; rewrite !(nth_xor _ _ lt) addKb. Qed.

Lemma xor_inj (a : word) : injective (xor a).
Proof. exact: can_inj (xorK a). Qed.

Canonical xor_monoid := Monoid.Law xorA zero_xor xor_zero.
Canonical xor_commutes := Monoid.ComLaw xorC.

Lemma sum_shift (a : word) (F : word -> nat) : \sum_v F (a ⊕ v) = \sum_v F v.
Proof. by rewrite [RHS](reindex_inj (@xor_inj a)). Qed.

Lemma numberS w n : number w.+1 n = rcons (number w n./2) (odd n).
Proof. by []. Qed.

Lemma size_number w n : size (number w n) = w.
Proof. by elim: w n => // w IH n; rewrite numberS size_rcons IH. Qed.

Lemma half_below w n : n < 2 ^ w.+1 -> n./2 < 2 ^ w.
Proof. by rewrite -divn2 ltn_divLR // -expnSr. Qed.

Lemma number_inj w n n' : n < 2 ^ w -> n' < 2 ^ w -> number w n = number w n' -> n = n'.
Proof.
elim: w n n' => [[|?] [|?] //|w IH n n' /half_below lt /half_below lt'].
rewrite !numberS => /rcons_inj[/(IH _ _ lt lt') high low].
by rewrite -(odd_double_half n) high low odd_double_half.
Qed.

Lemma number_top_bit w n : n < 2 ^ w -> nth false (number w.+1 n) 0 = false.
Proof.
elim: w n => [[|?] //|w IH n /half_below lt].
by rewrite numberS nth_rcons size_number IH.
Qed.

Global Opaque number.

Lemma size_inner j k u : size (inner j k u) = 536.
Proof. by rewrite /inner !size_cat !size_number size_tuple. Qed.

Lemma inner_inj j j' k k' u u' : k < 4 -> k' < 4 -> inner j k u = inner j' k' u' -> [/\ j = j', k = k' & u = u'].
Proof.
have numbers w n n' b b' : number w n ++ b = number w n' ++ b' -> number w n = number w n' /\ b = b'.
  by apply: cat_same; rewrite !size_number.
have small (i : 'I_ell) : i.+1 < 2 ^ 16.
  by apply: (@leq_ltn_trans ell) => //; apply: (@leq_trans (2 ^ 10)); rewrite ?leq_exp2l.
move=> lt lt' /numbers[/(number_inj (small j) (small j'))[js] /numbers[ks us]].
by split; [apply: val_inj | apply: number_inj ks; apply: (@leq_trans 4) | apply: val_inj].
Qed.

Lemma inner_injective j k : k < 4 -> injective (inner j k).
Proof. by move=> lt u u' /(inner_inj lt lt)[]. Qed.

Global Opaque inner.

(** * Programs *)

Section Programs.
Variables A B : Type.
Implicit Types (p : program A) (sha : bits -> word).

Lemma result_bind p (f : A -> program B) sha : result (bind p f) sha = result (f (result p sha)) sha.
Proof. by elim: p => //=. Qed.

Lemma asked_bind p (f : A -> program B) sha : asked (bind p f) sha = asked p sha ++ asked (f (result p sha)) sha.
Proof. by elim: p => //= m next ->. Qed.

(* A result depends only on the answers that the program asked for. *)
Lemma result_local p sha sha' : {in asked p sha, sha' =1 sha} -> result p sha' = result p sha.
Proof.
elim: p => //= m next IH same; rewrite same ?mem_head // IH // => m' later.
by rewrite same // inE later orbT.
Qed.

(* [upto b ms] is the list ms as far as its first element in b, that one included. *)
Definition upto (b : pred bits) (ms : seq bits) := take (find b ms).+1 ms.

(* What a program asks, as far as its first question in b, does not depend on the answers in b. *)
Lemma upto_local (b : pred bits) p sha sha' :
  (forall m, ~~ b m -> sha' m = sha m) -> upto b (asked p sha') = upto b (asked p sha).
Proof.
move=> same; elim: p => //= m next IH; rewrite /upto /=.
by case: ifPn => [_|/same->]; [rewrite !take0 | congr cons; apply: IH].
Qed.
End Programs.

(** * The table *)

Definition entry (m : bits) := insub_bseq longest m.

Lemma at_entry (h : table) m : h (entry m) = sha512 h m.
Proof. by []. Qed.

Lemma sha512_put h m v m' : 0 < size m <= 2 ^ 11 -> sha512 (put h (entry m) v) m' = if m' == m then v else sha512 h m'.
Proof.
case/andP=> nonempty short; rewrite /sha512 ffunE; congr (if _ then _ else _).
have fits : size m <= longest.
  have below a b : a < b -> 2 ^ a <= 2 ^ b - 1 by move=> lt; rewrite subn1 -ltnS prednK ?expn_gt0 // ltn_exp2l.
  exact: leq_trans short (below 11 128 isT).
rewrite /entry; move: longest fits => n fits; rewrite -val_eqE !val_insubd fits.
by case: ifP => // long; apply/eqP/eqP => same; [rewrite -same in nonempty | rewrite same fits in long].
Qed.

Lemma sha512_put_inner h j k u v m :
  sha512 (put h (entry (inner j k u)) v) m = if m == inner j k u then v else sha512 h m.
Proof. by rewrite sha512_put // size_inner. Qed.

(** * The construction as a function of the library's answers *)

Definition answer (lib : library) sha (m : bits) := result (lib m) sha.

(* [t j k] is the answer for slice k of term j. *)
Definition total (t : 'I_ell -> nat -> word) k := \big[xor/zero]_j t j k.
Definition gathered t : (3 * word_size).-tuple bool := [tuple of total t 0 ++ total t 1 ++ total t 2].
Definition combine t (o : bits -> word) := o (outer (gathered t)) ⊕ total t 3.
Definition terms (o : bits -> word) (R : randomness) x j k := o (inner j k (x ⊕ R j)).
Definition corrected o R x := combine (terms o R x) o.

Lemma gathered_same t t' : (forall j k, k < 3 -> t j k = t' j k) -> gathered t = gathered t'.
Proof.
move=> same; have totals k : k < 3 -> total t k = total t' k by move=> lt; apply: eq_bigr => j _; apply: same.
by rewrite /gathered !totals.
Qed.

Lemma result_column lib (R : randomness) k x sha : result (column lib R k x) sha = total (terms (answer lib sha) R x) k.
Proof.
rewrite /column /total -big_enum /=; elim: (enum _) => [|j js IH]; first by rewrite big_nil.
by rewrite big_cons /= !result_bind IH.
Qed.

Lemma result_C lib (R : randomness) x sha :
  result (C lib R x) sha = answer lib sha (outer (gathered (terms (answer lib sha) R x))).
Proof. by rewrite /C !result_bind !result_column. Qed.

Lemma result_C2 lib (R : randomness) x sha : result (C2 lib R x) sha = corrected (answer lib sha) R x.
Proof. by rewrite /C2 result_bind result_C result_bind result_column. Qed.

Lemma corrected_same o o' R x : o =1 o' -> corrected o R x = corrected o' R x.
Proof.
move=> same; rewrite /corrected /combine same (@gathered_same _ (terms o' R x)) => [|j k _]; last exact: same.
by congr (_ ⊕ _); apply: eq_bigr => j _; apply: same.
Qed.

Lemma belongs_inner (R : randomness) x j k : k < 4 -> belongs R x (inner j k (x ⊕ R j)).
Proof. by move=> lt; apply/existsP; exists j; apply/existsP; exists (Ordinal lt). Qed.

Lemma belongs_unique R x x' m : belongs R x m -> belongs R x' m -> x = x'.
Proof.
case/existsP=> j /existsP[k /eqP->] /existsP[j' /existsP[k' /eqP]].
by case/(inner_inj (ltn_ord k) (ltn_ord k')) => <- _; rewrite ![_ ⊕ R j]xorC => /xor_inj.
Qed.

Global Opaque belongs.

Lemma work_subset R ms ms' : {subset ms <= ms'} -> work R ms <= work R ms'.
Proof.
move=> sub; apply/subset_leq_card/subsetP => x; rewrite !inE => /hasP[m /sub ? ?].
by apply/hasP; exists m.
Qed.

(* A game that evaluates C2(x) is charged for x. *)
Lemma C2_opens lib (R : randomness) x sha : has (belongs R x) (asked (C2 (charged lib) R x) sha).
Proof.
rewrite /C2 /C 2!asked_bind 2!has_cat; apply/orP; left; apply/orP; left; rewrite /column.
case: (enum _) (size_enum_ord ell) => // j js _.
by rewrite /= belongs_inner.
Qed.
