(* This file fixes R and counts over the table. While R is good, a game seldom finds two words on which C2 collides,
   or one on which it hits a given target. Whether R is good depends on the table, so each bound is on the
   probability that R is good and the game succeeds. Nothing is conditioned on it. *)
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting Programs GoodR.
Set Implicit Arguments.
Unset Strict Implicit.

(** * What a chain keeps of a value of C2 *)

Definition cut (w : word) : half := fit half_size w.
Definition kept (w : word) : half := mark (cut w).
Definition dropped (w : word) : half := fit half_size (drop half_size w).

Lemma nth_mark c i : i < half_size -> nth false (mark c) i = if i == 192 then true else nth false c i.
Proof. by move=> lt; rewrite (nth_fit _ lt) nth_set_nth. Qed.

Lemma mark_inj c c' : mark c = mark c' -> nth false c 192 = nth false c' 192 -> c = c'.
Proof.
move=> same bit; apply: eq_bits => i lt; have := nth_mark c lt; rewrite same (nth_mark _ lt).
by case: eqP => [-> _|_ /esym].
Qed.

Global Opaque mark.

Lemma halves_inj v w : cut v = cut w -> dropped v = dropped w -> v = w.
Proof.
move=> /fit_same low /fit_same high; apply: eq_bits => i lt.
case: (ltnP i half_size) => [/low //|ge]; rewrite -(subnKC ge) -!nth_drop high //.
by rewrite ltn_subLR.
Qed.

Lemma cut_spreads a y : 2 ^ half_size * (\sum_v (cut (a ⊕ v) == y)) <= #|{: word}|.
Proof.
rewrite (sum_shift a (fun v => cut v == y)) card_word -[word_size]/(half_size + half_size) expnD.
apply: leq_mul (leqnn _) _; rewrite -card_bits; apply: (sum_le_card (g := dropped)).
by move=> v w /eqP<- /eqP/esym; apply: halves_inj.
Qed.

Lemma kept_spreads a y : 2 ^ 255 * (\sum_v (kept (a ⊕ v) == y)) <= #|{: word}|.
Proof.
rewrite (sum_shift a (fun v => kept v == y)) card_word -[in leqRHS](_ : 255 + half_size.+1 = word_size) // expnD.
apply: leq_mul (leqnn _) _; rewrite expnS -card_bits -[in 2 * _]card_bool -card_prod.
apply: (sum_le_card (g := fun v => (nth false (cut v) 192, dropped v))) => v w /eqP<- /eqP same /pair_equal_spec[bit].
exact/halves_inj/(mark_inj (esym same) bit).
Qed.

(** * The order in which a game opens words *)

Lemma work_count R ms : work R ms = \sum_x has (belongs R x) ms.
Proof. by rewrite sum_card. Qed.

Section Order.
Variables (R : randomness) (q : nat) (ms : seq bits).
Implicit Types x y : word.

(* A game opens x when it first asks for an inner input of C2(x). *)
Definition opened x := has (belongs R x) ms.

(* The word y is early if it is among the first q to be opened. Both tests read only the list as far as y. *)
Definition early y := has (belongs R y) (upto (belongs R y) ms) && (work R (upto (belongs R y) ms) <= q).
Definition before x y := [&& early y, x != y & has (belongs R x) (upto (belongs R y) ms)].

Local Opaque work.
Let time x := find (belongs R x) ms.

Lemma opened_upto x y : has (belongs R x) (upto (belongs R y) ms) = opened x && (time x <= time y).
Proof.
case: (boolP (opened x)) => [/has_take->//|]; apply: contraNF => /hasP[m /mem_take ? ?].
by apply/hasP; exists m.
Qed.

Lemma early_opened x : early x -> opened x.
Proof. by rewrite /early opened_upto -andbA => /andP[]. Qed.

Lemma opened_early x : work R ms <= q -> opened x -> early x.
Proof.
move=> few open; rewrite /early opened_upto open leqnn /=.
by apply: leq_trans few; apply: work_subset => m /mem_take.
Qed.

Lemma early_count : \sum_x early x <= q.
Proof.
case: (pickP early) => [x0 some|none]; last by rewrite big1 // => x _; rewrite none.
have [y /andP[_ few] latest] := arg_maxnP time some.
apply: leq_trans few; rewrite work_count; apply: sum_implies => x e.
by rewrite opened_upto (early_opened e); apply: latest.
Qed.

Lemma before_total x y : early x -> early y -> x != y -> before x y || before y x.
Proof.
have ordered u w : early u -> early w -> u != w -> time u <= time w -> before u w.
  by move=> /early_opened open e differ le; apply/and3P; rewrite opened_upto open le.
move=> ex ey differ; apply/orP; case/orP: (leq_total (time x) (time y)) => le; [left | right].
  exact: ordered ex ey differ le.
by apply: ordered ey ex _ le; rewrite eq_sym.
Qed.

Lemma before_early x y : before x y -> early x && early y.
Proof.
case/and3P=> ey _; rewrite opened_upto => /andP[open le]; apply/andP; split; last exact: ey.
apply/andP; split; first by rewrite opened_upto open leqnn.
case/andP: ey => _; apply: leq_trans; apply: work_subset => m.
have longer a b : a <= b -> m \in take a.+1 ms -> m \in take b.+1 ms.
  by rewrite -ltnS => /take_take<- /mem_take.
exact: longer le.
Qed.

Lemma before_one_way x y : before x y -> before y x = false.
Proof.
case/and3P=> _ /eqP differ; rewrite opened_upto => /andP[/(nth_find [::]) ox le].
apply/and3P => -[_ _]; rewrite opened_upto => /andP[/(nth_find [::]) oy ge].
have same : time y = time x by apply/anti_leq/andP.
by apply/differ/(belongs_unique ox); rewrite -/(time x) -same.
Qed.

Lemma before_count : 2 * (\sum_x \sum_y before x y) <= q * q.
Proof.
apply: leq_trans (leq_mul early_count early_count).
rewrite mul2n -addnn [X in _ + X]exchange_big -big_split big_distrl leq_sum // => x _.
rewrite -big_split big_distrr leq_sum // => y _; rewrite /= mulnb.
have exclusive (a b c d : bool) : (a -> b = false) -> (a -> c && d) -> (b -> d && c) -> a + b <= c && d.
  by case: a => [-> // -> //|_ _]; case: b => //; rewrite andbC => ->.
exact: exclusive (@before_one_way x y) (@before_early x y) (@before_early y x).
Qed.
End Order.

(** * One mask decides the value *)

Section Steps.
Variables (lib : library) (R : randomness) (q : nat) (A : Type) (play : program A).
Implicit Types (h : table) (j : 'I_ell) (x y : word).

Definition value h := corrected (answer lib (sha512 h)) R.
Let trace h := asked play (sha512 h).
Let mask j y := entry (mask_input R j y).

(* This is C2(x) on the table whose mask j of y is zero, and with the true hash in place of the library for term j.
   It plainly ignores that mask. *)
Definition unmasked j y x h :=
  let sha := sha512 (put h (mask j y) zero) in
  combine (fun i => terms (if i == j then sha else answer lib sha) R x i) (answer lib sha).

Lemma unmasked_ignores j y x h v : unmasked j y x (put h (mask j y) v) = unmasked j y x h.
Proof. by rewrite /unmasked put_put. Qed.

Lemma steady_value j x y h : steady lib (sha512 h) R j x y ->
  value h x = unmasked j y x h ⊕ (if x == y then h (mask j y) else zero).
Proof.
case/and3P=> /existsPn right /forallP others last_call; rewrite /unmasked.
set sha := sha512 (put _ _ _); set t := fun i => _.
have shaE m : sha m = if m == mask_input R j y then zero else sha512 h m by apply: sha512_put_inner.
have unread m : mask_input R j y \notin asked (lib m) (sha512 h) -> answer lib sha m = answer lib (sha512 h) m.
  by move=> no; apply: result_local => m' yes; rewrite shaE; case: eqP no => // <-; rewrite yes.
have other_term i k : i != j -> k < 4 -> terms (answer lib (sha512 h)) R x i k = t i k.
  move=> other lt; rewrite /t (negbTE other) /terms unread //; apply: contra (implyP (others i) other) => yes.
  by apply/flatten_mapP; exists k; first rewrite mem_iota.
have own_term k : k < 4 -> terms (answer lib (sha512 h)) R x j k =
    t j k ⊕ (if (k == 3) && (x == y) then h (mask j y) else zero).
  move=> lt; have /eqP true_hash : is_right lib (sha512 h) (inner j k (x ⊕ R j)) := negbNE (right (Ordinal lt)).
  rewrite /t eqxx /terms shaE [LHS]true_hash.
  have -> : (inner j k (x ⊕ R j) == mask_input R j y) = (k == 3) && (x == y).
    apply/eqP/andP => [/(inner_inj lt (isT : 3 < 4))[_ ->]|[/eqP-> /eqP->//]].
    by rewrite ![_ ⊕ R j]xorC => /xor_inj->.
  case: andP => [[/eqP is_mask /eqP same]|_]; last exact/esym/xor_zero.
  by apply: etrans (esym (etrans (zero_xor _) (at_entry h (mask_input R j y)))); subst k x.
have same_input : gathered t = outer_input lib (sha512 h) R x.
  apply/esym/gathered_same => i k lt; case: (eqVneq i j) => [->|other]; last exact: other_term (ltnW lt).
  by rewrite (own_term _ (ltnW lt)) (ltn_eqF lt) xor_zero.
rewrite /value /corrected /combine same_input (unread _ last_call) -xorA; congr (_ ⊕ _).
rewrite /total (bigD1 j) // [in RHS](bigD1 j) // own_term // (eq_bigr _ (fun i other => other_term i 3 other isT)).
exact: Monoid.mulmAC.
Qed.

Lemma upto_ignores j y h v : upto (belongs R y) (trace (put h (mask j y) v)) = upto (belongs R y) (trace h).
Proof.
apply: upto_local => m; rewrite sha512_put_inner; case: eqP => // ->.
by rewrite belongs_inner.
Qed.

Let is_good h := good lib (sha512 h) R.

Lemma few_unsteady h x y : is_good h -> \sum_j ~~ steady lib (sha512 h) R j x y <= 193.
Proof. by move=> /forallP/(_ x)/forallP. Qed.

(* If an event implies c of the events F j x, for one x or another, its probability is at most 1/c of their sum. *)
Lemma counting_step (X : finType) c K (E : table -> bool) (F : 'I_ell -> X -> table -> bool) (B : X -> table -> bool) :
  (forall h, E h -> exists z, c <= \sum_j F j z h) -> (forall j z, K * (\sum_h F j z h) <= \sum_h B z h) ->
  c * (K * (\sum_h E h)) <= ell * (\sum_h \sum_z B z h).
Proof.
move=> many each; rewrite mulnCA; apply: (@leq_trans (K * (\sum_j \sum_z \sum_h F j z h))).
  apply: leq_mul (leqnn _) _; under [leqRHS]eq_bigr do rewrite exchange_big.
  rewrite exchange_big big_distrr leq_sum // => h _; rewrite /= exchange_big.
  case: (E h) (many h) => [[//|z le]|_]; rewrite ?muln0 // muln1.
  exact: leq_trans le (term_le_sum (fun z => \sum_j F j z h) z).
rewrite -[in ell * _](card_ord ell) big_distrr sum_le_const // => j.
by rewrite [leqRHS]exchange_big big_distrr leq_sum // => z _; apply: each.
Qed.

(** * C2 seldom hits a given target *)

Definition hits (target : half) h :=
  [&& is_good h, work R (trace h) <= q & [exists x, opened R (trace h) x && (cut (value h x) == target)]].

Theorem few_hits target : 324 * (2 ^ half_size * (\sum_h hits target h)) <= ell * (#|{: table}| * q).
Proof.
pose B x h := early R q (trace h) x.
apply: leq_trans (leq_mul (leqnn ell) (sum_le_const (fun h => early_count R q (trace h)))).
apply: (@counting_step _ _ _ _ (fun j x h => B x h && (cut (unmasked j x x h ⊕ h (mask j x)) == target)) B).
  move=> h /and3P[ok few /existsP[x /andP[open hit]]]; exists x.
  apply: (@leq_trans (\sum_j steady lib (sha512 h) R j x x)).
    rewrite -(leq_add2r 193); apply: leq_trans (leq_add (leqnn _) (few_unsteady x x ok)).
    by rewrite sum_compl card_ord.
  by apply: sum_implies => j /steady_value; rewrite eqxx /B (opened_early few open) => <-.
move=> j x; apply: (@fresh_entry _ _ (mask j x) _ _ _ some_word) => [h v|h].
  by rewrite /B /early upto_ignores.
by under eq_bigr do rewrite unmasked_ignores put_same; apply: cut_spreads.
Qed.

(** * C2 seldom collides, even on the 255 bits that a chain keeps *)

Definition clash (ms : seq bits) (f : word -> word) :=
  [exists x, exists y, [&& x != y, opened R ms x, opened R ms y & kept (f x) == kept (f y)]].
Definition collides h := [&& is_good h, work R (trace h) <= q & clash (trace h) (value h)].

Lemma enough_steady h x y : is_good h ->
  131 <= \sum_j (steady lib (sha512 h) R j x y && steady lib (sha512 h) R j y y).
Proof.
move=> ok; rewrite -(leq_add2r (193 + 193)).
apply: leq_trans (leq_add (leqnn _) (leq_add (few_unsteady x y ok) (few_unsteady y y ok))).
rewrite -!big_split -[leqLHS](card_ord ell) -sum1_card leq_sum // => j _.
by case: (steady _ _ _ _ x y); case: (steady _ _ _ _ y y).
Qed.

(* The share ell / 131 is below 4. *)
Lemma constants e bad pairs n k :
  2 * pairs <= n * k -> 131 * (2 ^ e.+1 * bad) <= ell * pairs -> 2 ^ e * bad <= k * n.
Proof. by rewrite expnS -mulnA /ell; move: (2 ^ e * bad) => b; clear; move=> *; arith. Qed.

Theorem few_collisions : 2 ^ 254 * (\sum_h collides h) <= q * q * #|{: table}|.
Proof.
pose B (xy : word * word) h := before R q (trace h) xy.1 xy.2.
pose F j xy h := B xy h && (kept (unmasked j xy.2 xy.2 h ⊕ h (mask j xy.2)) == kept (unmasked j xy.2 xy.1 h)).
have pairs : 2 * (\sum_h \sum_xy B xy h) <= #|{: table}| * (q * q).
  by rewrite big_distrr sum_le_const // => h; rewrite sum_pair; apply: before_count.
suff : 131 * (2 ^ 255 * (\sum_h collides h)) <= ell * (\sum_h \sum_xy B xy h).
  exact: constants pairs.
apply: (@counting_step _ _ _ _ F B) => [h /and3P[ok few /existsP[x /existsP[y /and4P[differ ox oy same]]]]|j [x y]].
  have ordered u w : before R q (trace h) u w -> kept (value h w) == kept (value h u) -> 131 <= \sum_j F j (u, w) h.
    move=> b agree; apply: leq_trans (enough_steady u w ok) _; have /and3P[_ /negbTE ne _] := b.
    apply: sum_implies => j /andP[/steady_value vu /steady_value vw].
    rewrite ne xor_zero in vu; rewrite eqxx in vw; apply/andP; split; first exact: b.
    exact/eqP/(etrans (congr1 kept (esym vw)) (etrans (eqP agree) (congr1 kept vu))).
  case/orP: (before_total (opened_early few ox) (opened_early few oy) differ) => b.
    by exists (x, y); apply: (ordered _ _ b); rewrite eq_sym.
  by exists (y, x); apply: (ordered _ _ b).
apply: (@fresh_entry _ _ (mask j y) _ _ _ some_word) => [h v|h].
  by rewrite /B /before /early upto_ignores.
by under eq_bigr do rewrite 2!unmasked_ignores put_same; apply: kept_spreads.
Qed.
End Steps.
