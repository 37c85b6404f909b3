(* This file turns counts into the rational probabilities of Statement.v. *)
From Coq Require Import QArith Qpower Lqa.
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting.
Set Implicit Arguments.
Unset Strict Implicit.
Local Open Scope Q_scope.

Lemma rational_add a b : rational (a + b) == rational a + rational b.
Proof. by rewrite /rational -inject_Z_plus -Nat2Z.inj_add. Qed.

Lemma rational_mul a b : rational (a * b) == rational a * rational b.
Proof. by rewrite /rational -inject_Z_mult -Nat2Z.inj_mul. Qed.

Lemma rational_le a b : (a <= b)%nat -> rational a <= rational b.
Proof. by move/leP/inj_le; rewrite Zle_Qle. Qed.

Lemma rational_pos a : (0 < a)%nat -> 0 < rational a.
Proof. by move/ltP/inj_lt; rewrite Zlt_Qlt. Qed.

Lemma rational_nonneg a : 0 <= rational a.
Proof. exact: (@rational_le 0). Qed.

Lemma rational_power e : rational (2 ^ e) == 2 ^ Z.of_nat e.
Proof.
elim: e => // e IH.
by rewrite expnSr rational_mul IH Nat2Z.inj_succ Qpower_plus.
Qed.

Lemma fraction_nonneg a b : 0 <= rational a / rational b.
Proof. exact/Qmult_le_0_compat/Qinv_le_0_compat/rational_nonneg/rational_nonneg. Qed.

Lemma fraction_mul a b c d : rational (a * c) / rational (b * d) == rational a / rational b * (rational c / rational d).
Proof. rewrite !rational_mul /Qdiv Qinv_mult_distr; ring. Qed.

Lemma fraction_le a b c d : (0 < d)%nat -> (d * a <= c * b)%nat -> rational a / rational b <= rational c / rational d.
Proof.
move=> /rational_pos dpos /rational_le; rewrite !rational_mul.
case: (posnP b) => [-> _|/rational_pos bpos le].
  by rewrite {1}/Qdiv Qmult_0_r; apply: fraction_nonneg.
apply: Qle_shift_div_l => //; rewrite Qmult_comm Qmult_assoc.
exact: Qle_shift_div_r.
Qed.

Section Pr.
Variable T : finType.
Implicit Type E : T -> bool.

Lemma Pr_count E : Pr E = rational (\sum_t E t) / rational #|T|.
Proof. by rewrite sum_card. Qed.

Lemma Pr_at_most E n d : (0 < d)%nat -> (d * (\sum_t E t) <= n * #|T|)%nat -> Pr E <= rational n / rational d.
Proof. by rewrite Pr_count; apply: fraction_le. Qed.

Lemma Pr_at_most_power E n e : (2 ^ e * (\sum_t E t) <= n * #|T|)%nat -> Pr E <= rational n / 2 ^ Z.of_nat e.
Proof. by rewrite -rational_power; apply: Pr_at_most; rewrite expn_gt0. Qed.

Lemma Pr_rare E e : rare e E -> Pr E <= 1 / 2 ^ Z.of_nat e.
Proof. by move=> r; apply: (@Pr_at_most_power _ 1); rewrite mul1n. Qed.

Lemma Pr_at_least E e : (0 < #|T|)%nat -> (#|T| <= 2 ^ e * (\sum_t E t))%nat -> 1 / 2 ^ Z.of_nat e <= Pr E.
Proof.
move=> pos le; rewrite Pr_count -rational_power; apply: (@fraction_le 1) pos _.
by rewrite muln1 mulnC.
Qed.

Lemma Pr_union E E1 E2 a b : Pr E1 <= a -> Pr E2 <= b -> (forall t, E t -> ~~ E2 t -> E1 t) -> Pr E <= a + b.
Proof.
move=> le1 le2 cases; apply: Qle_trans (Qplus_le_compat _ _ _ _ le1 le2).
rewrite !Pr_count /Qdiv -Qmult_plus_distr_l -rational_add.
apply: Qmult_le_compat_r; [apply: rational_le | exact/Qinv_le_0_compat/rational_nonneg].
rewrite -big_split leq_sum // => t _; case: (E t) (cases t) => //=.
by case: (E2 t) => [_|->]; rewrite ?addn1.
Qed.
End Pr.

(* The event E is at most n/d times as likely as an event F of its first coordinate. *)
Lemma Pr_relative (S T : finType) (E : S * T -> bool) (F : S -> bool) n d mu : (0 < d)%nat -> Pr F <= mu ->
  (d * (\sum_p E p) <= n * (\sum_u F u) * #|T|)%nat -> Pr E <= rational n / rational d * mu.
Proof.
move=> dpos small le; apply: (@Qle_trans _ (rational n / rational d * Pr F)); last first.
  by move: (Pr F) (_ / _) small (@fraction_nonneg n d) => p r; nra.
case: (posnP #|S|) => [empty|pos].
  by rewrite !Pr_count card_prod empty /Qdiv !Qmult_0_r; apply: Qle_refl.
rewrite [Pr F]Pr_count -fraction_mul; apply: Pr_at_most; first by rewrite muln_gt0 dpos.
by rewrite card_prod [leqRHS]mulnCA -[leqLHS]mulnA [leqLHS]mulnCA leq_mul.
Qed.
