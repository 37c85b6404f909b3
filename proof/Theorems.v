(* This file proves the three claims of Statement.v. *)
From Coq Require Import QArith.
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting Probability Programs GoodR Steps Chains.
Set Implicit Arguments.
Unset Strict Implicit.
Open Scope nat_scope.

Section Attacker.
Variables (A : Type) (adv : attacker A).

(* The attacker's library depends on the table, through the first phase. This library gives the same answers and is
   fixed beforehand, since each of its calls runs the first phase again. *)
Definition replayed : library := fun m => p <- adv ;; subverted p m.

Lemma replayed_passes sha s : passes (subverted (result adv sha)) sha s -> passes replayed sha s.
Proof.
have same m : is_right replayed sha m = is_right (subverted (result adv sha)) sha m by rewrite /is_right result_bind.
case/andP=> /forallP inners /forallP outers; apply/andP; split; last by apply/forallP => n; rewrite same.
apply/forallP => j; apply/forallP => k; apply/forallP => n.
by rewrite same; apply: (forallP (forallP (inners j) k) n).
Qed.

Lemma replayed_value (R : randomness) h x :
  value replayed R h x = result (C2 (charged (subverted (result adv (sha512 h)))) R x) (sha512 h).
Proof. by rewrite result_C2; apply: corrected_same => m; rewrite /answer result_bind. Qed.

Definition unlucky (w : world) := passes replayed (sha512 w.2) w.1.2 && ~~ good replayed (sha512 w.2) w.1.1.

Lemma seldom_unlucky : admissible adv -> rare 300 unlucky.
Proof.
move=> frugal; apply: rare_each_snd => h; apply: (@nearly_every_R_is_good replayed (sha512 h)) => m.
have [phase call] := frugal (sha512 h); rewrite asked_bind size_cat (expnS 2 128) mul2n -addnn.
exact: leq_add phase (call m).
Qed.

Lemma lucky_is_good R s h :
  passes (subverted (result adv (sha512 h))) (sha512 h) s -> ~~ unlucky (R, s, h) -> good replayed (sha512 h) R.
Proof. by move/replayed_passes=> pass; apply: contraR => bad; apply/andP. Qed.

(* A judge that says yes only after a collision of C2 gives the bound of the first claim. *)
Lemma clash_bound (verdict : judge A) q : admissible adv ->
  (forall lib R a sha ms, within sha ms (verdict (charged lib) R a) -> result (verdict (charged lib) R a) sha ->
     clash R ms (fun x => result (C2 (charged lib) R x) sha)) ->
  (Pr (wins adv verdict q) <= rational q ^ 2 / 2 ^ 254 + 1 / 2 ^ 300)%Q.
Proof.
move=> frugal needs_clash.
pose collided (w : world) := collides replayed w.1.1 q (game adv verdict w.1.1 w.1.2) w.2.
apply: (@Pr_union _ _ collided) (Pr_rare (seldom_unlucky frugal)) _.
  rewrite -[(rational q ^ 2)%Q](rational_mul q q); apply: (@Pr_at_most_power _ _ _ 254).
  by apply: bound_each_fst => -[R s]; apply: (few_collisions replayed R q (game adv verdict R s)).
move=> [[R s] h] /and3P[pass won few] /(lucky_is_good pass) ok; apply/and3P; split; [exact: ok | exact: few |].
have : within (sha512 h) (asked (game adv verdict R s) (sha512 h)) (game adv verdict R s) by move=> m.
move: won; rewrite {1}/game 2!result_bind => won /within_bind[_ /within_bind[_ sub]].
case/existsP: (needs_clash _ _ _ _ _ sub won) => x /existsP[y found].
by apply/existsP; exists x; apply/existsP; exists y; rewrite (replayed_value R h x) (replayed_value R h y).
Qed.
End Attacker.

Theorem collision_bound : collision_claim H2.
Proof.
move=> adv q frugal; apply: (@clash_bound _ adv _ q frugal) => lib R [[l m] [l' m']] sha ms.
move=> /within_bind[sub /within_bind[sub' _]]; rewrite /collision 2!result_bind => /and4P[valid valid' + /eqP same].
apply: contraNT => no_clash; apply/eqP/pair_equal_spec.
exact: (H2_injective no_clash valid valid' sub sub' same).
Qed.

Theorem login_bound : login_claim.
Proof.
move=> adv q frugal; apply: (@clash_bound _ adv _ q frugal) => lib R b sha ms.
move=> /within_bind[sub /within_bind[/within_bind[sub' _] _]].
rewrite /wrong_password result_bind result_bind => /and4P[valid valid' differ]; rewrite result_bind => /eqP same.
apply: contraNT differ => no_clash; apply/eqP.
exact: (digest_injective no_clash valid' valid sub' sub same).
Qed.

(* The bounds for all 2^n targets add up, and ell / 324 is below 1.6. *)
Lemma all_targets n q (T : finType) (F : n.-tuple bool -> T -> nat) :
  (forall y, 324 * (2 ^ n * (\sum_t F y t)) <= ell * (#|T| * q)) -> 10 * (\sum_t \sum_y F y t) <= 16 * q * #|T|.
Proof.
move=> each; have : 324 * (\sum_t \sum_y F y t) <= ell * (#|T| * q).
  rewrite exchange_big -(@leq_pmul2l (2 ^ n)) ?expn_gt0 // mulnCA -[in leqRHS]card_bits 2!big_distrr.
  exact: sum_le_const.
by rewrite /ell; move: (\sum_t _) #|T| => total size; clear; move=> *; arith.
Qed.

Section Theft.
Variables (adv : attacker theft) (q : nat).

(* This game never sees the password. It gives the attacker the key y, and computes the key of the guess. *)
Definition probe (R : randomness) s (y : half) : program bits :=
  p <- adv ;; t <- attack p R s ;;
  digest <- seal (charged (subverted p)) R (its_crypt t) y ;;
  named <- guess t y digest ;;
  _ <- key_of (charged (subverted p)) R (its_salt t) named ;;
  Return named.

Definition inverts (y : half) (w : world) := hits (replayed adv) w.1.1 q (probe w.1.1 w.1.2 y) y w.2.
Definition named (y : half) (w : world) := result (probe w.1.1 w.1.2 y) (sha512 w.2).

Lemma recovery_inverts password w :
  wins adv (recovery password) q w -> ~~ unlucky adv w -> [exists y, inverts y w && (password == named y w)].
Proof.
case: w => [[R s] h] /and3P[pass won few] /(lucky_is_good pass) ok.
set sha := sha512 h in won few; pose lib := subverted (result adv sha).
pose t := result (attack (result adv sha) R s) sha; pose keying := key_of (charged lib) R (its_salt t) password.
pose y := result keying sha; pose sealing := seal (charged lib) R (its_crypt t) y.
have right : result (guess t y (result sealing sha)) sha = password.
  by move: won; rewrite /game /recovery; do 5!rewrite result_bind; move/eqP.
have same_questions : asked (probe R s y) sha =i asked (game adv (recovery password) R s) sha.
  move=> m; rewrite /probe /game /recovery.
  do 5!rewrite [in LHS]asked_bind [in LHS]mem_cat; do 5!rewrite [in RHS]asked_bind [in RHS]mem_cat.
  rewrite right; congr [|| _, _ | _]; rewrite [RHS]orbCA; congr (_ || _); exact: orbCA.
apply/existsP; exists y; apply/andP; split; last first.
  by rewrite /named /probe; do 5!rewrite result_bind; apply/eqP/esym/right.
apply/and3P; split; first exact: ok.
  by apply: leq_trans few; apply: work_subset => m; rewrite same_questions.
have : within sha (asked (probe R s y) sha) (game adv (recovery password) R s) by move=> m; rewrite same_questions.
case/within_bind=> _ /within_bind[_ /within_bind[/H2_last_step[x open hit] _]].
by apply/existsP; exists x; apply/andP; split; [apply: open | rewrite replayed_value; apply/eqP/hit].
Qed.

Lemma seldom_inverts : 10 * (\sum_w \sum_y inverts y w) <= 16 * q * #|{: world}|.
Proof.
apply: bound_each_fst => -[R s]; apply: (all_targets (F := fun y h => inverts y (R, s, h))) => y.
exact: (few_hits (replayed adv) R q (probe R s y) y).
Qed.
End Theft.

Lemma likeliest (secret : finType) (password : secret -> bits) :
  exists top, forall p, \sum_u (password u == p) <= \sum_u (password u == top).
Proof.
case: (pickP (@predT secret)) => [u0 _|none]; last by exists [::] => p; rewrite big_pred0.
have [top _ most] := @arg_maxnP _ u0 predT (fun v => \sum_u (password u == password v)) isT.
exists (password top) => p; case: (pickP (fun u => password u == p)) => [v /eqP<-|never]; first exact: most.
by rewrite big1 // => u _; rewrite never.
Qed.

Theorem theft_bound : theft_claim.
Proof.
move=> secret password mu adv q frugal spread.
pose inverted (uw : secret * world) := [exists y, inverts adv q y uw.2 && (password uw.1 == named adv y uw.2)].
have luck : rare 300 (fun uw : secret * world => unlucky adv uw.2).
  by apply: rare_each_fst => u; apply: seldom_unlucky.
apply: (@Pr_union _ _ inverted) (Pr_rare luck) _; last by move=> [u w]; apply: recovery_inverts.
have -> : (16 / 10 * rational q == rational (16 * q) / rational 10)%Q.
  by rewrite rational_mul -[rational 16]/16%Q -[rational 10]/10%Q; field.
have [top most] := likeliest password; apply: (Pr_relative _ (spread top)); first by [].
rewrite [leqRHS]mulnAC; apply: leq_trans (leq_mul (seldom_inverts adv q) (leqnn _)).
rewrite -mulnA; apply: leq_mul (leqnn _) _; rewrite sum_pair exchange_big big_distrl; apply: leq_sum => w _.
apply: leq_trans (leq_sum _ (fun u _ => exists_le_sum _)) _.
rewrite exchange_big big_distrl; apply: leq_sum => y _.
apply: leq_trans (leq_mul (leqnn _) (most (named adv y w))); rewrite big_distrr; apply: leq_sum => u _.
by rewrite -mulnb; apply: leqnn.
Qed.
