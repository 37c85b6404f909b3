(* This file shows that the claims are not empty. The model has an honest library and a backdoored one, both pass
   the watchdog, and that backdoor makes the first claim false of version 1. *)
From Coq Require Import String QArith.
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting Probability Programs Examples.
Set Implicit Arguments.
Unset Strict Implicit.
Open Scope nat_scope.

(** * The bound holds for a budget of plain hashes *)

Theorem work_at_most_hashes R ms : work R ms <= size ms.
Proof.
rewrite /work -sum_card; elim: ms => [|m ms IH]; first by rewrite big1.
have one : \sum_x belongs R x m <= 1.
  by rewrite -card_unit; apply: (sum_le_card (g := fun=> tt)) => x y bx b_y _; apply: belongs_unique bx b_y.
apply: leq_trans (leq_add one IH); rewrite -big_split; apply: leq_sum => x _ /=.
by case: (belongs R x m).
Qed.

(** * The honest library *)

Lemma one_hash_is_admissible A lib attack :
  (forall m sha, size (asked (lib m) sha) <= 1) -> admissible (Return (@Plan A lib attack)).
Proof. by move=> one sha; split=> [|m]; [apply: leq0n | apply: leq_trans (one m sha) _; rewrite expn_gt0]. Qed.

Theorem honest_is_admissible A attack : admissible (Return (@Plan A honest attack)).
Proof. exact: one_hash_is_admissible. Qed.

Theorem honest_passes sha s : passes honest sha s.
Proof. by apply/andP; split; do ![apply/forallP => ?]; apply: eqxx. Qed.

(* This holds for every library, and so for the honest one. *)
Theorem right_password_is_accepted lib R crypt salt password sha :
  result (stored <- digest_of lib R crypt salt password ;; accepts lib R crypt salt stored password) sha.
Proof. by rewrite result_bind /accepts result_bind; apply: eqxx. Qed.

(** * The backdoor *)

Lemma backdoor_asks_once k m sha : size (asked (backdoor k m) sha) <= 1.
Proof. by rewrite /backdoor; case: ifP. Qed.

Theorem backdoor_is_admissible k A attack : admissible (Return (@Plan A (backdoor k) attack)).
Proof. exact/one_hash_is_admissible/backdoor_asks_once. Qed.

Lemma backdoor_inner k j i u : backdoor k (inner j i u) = honest (inner j i u).
Proof. by rewrite /backdoor size_inner. Qed.

Lemma backdoor_outer k (y : (3 * word_size).-tuple bool) :
  backdoor k (outer y) = if starts_with_zeros k y then Return zero else honest (outer y).
Proof.
have prefix : size (number 16 0 ++ number 8 0) = 24 by rewrite size_cat !size_number.
by rewrite /backdoor {1 2}/outer catA size_cat (drop_size_cat _ prefix) prefix size_tuple eqxx.
Qed.

Lemma zeros_count k n : k <= n -> 2 ^ k * (\sum_(v : n.-tuple bool) starts_with_zeros k v) = 2 ^ n.
Proof.
move/subnKC<-; move: (n - k) => d; rewrite expnD -(card_bits d); congr (_ * _).
have inj : injective (fun u : d.-tuple bool => [tuple of nseq k false ++ u]).
  by move=> u w /(congr1 val)/(cat_same erefl)[_ /val_inj].
rewrite sum_card -(card_imset _ inj); apply: eq_card => v; rewrite inE.
apply/eqP/imsetP => [zeros|[u _ ->]]; last by rewrite take_size_cat ?size_nseq.
have rest : size (drop k v) == d by rewrite size_drop size_tuple addKn.
by exists (Tuple rest) => //; apply: val_inj; rewrite /= -zeros cat_take_drop.
Qed.

Definition exposes k (s : samples) := [exists n, starts_with_zeros k (s.2 n)].

Lemma hidden_passes k sha s : ~~ exposes k s -> passes (backdoor k) sha s.
Proof.
move/existsPn=> hidden; apply/andP; split; do ![apply/forallP => ?]; rewrite /is_right.
  by rewrite backdoor_inner; apply: eqxx.
by rewrite backdoor_outer (negbTE (hidden _)); apply: eqxx.
Qed.

Lemma seldom_exposed : rare 25 (exposes 32).
Proof.
apply: rare_each_fst => inners; apply: (@rare_exists _ _ 7) => [|n]; first by rewrite card_ord.
rewrite /rare -sum1_card; apply: (@fresh_entry _ _ n _ (fun=> true)) => [|//|outers].
  by rewrite card_bits expn_gt0.
by under eq_bigr do rewrite put_same; rewrite card_bits zeros_count.
Qed.

(* Whatever the true hash is, the watchdog finds a trigger of 32 bits with a probability of at most 2^-25. *)
Theorem backdoor_passes sha : (Pr (fun s => ~~ passes (backdoor 32) sha s) <= 1 / 2 ^ 25)%Q.
Proof.
apply: (@Pr_rare _ _ 25); apply: rare_implies seldom_exposed _ => s.
exact/contraR/hidden_passes.
Qed.

(** * The backdoor breaks version 1 *)

(* The attack does not even search. It names the empty message under two labels, and wins if both meet the trigger. *)
Definition one_label (b : bool) : label := fit 192 [:: b; true].
Definition its_input (b : bool) : word := fit word_size (fit half_size (one_label b ++ number 64 0) ++ [::]).
Definition naive : attacker _ :=
  Return (Plan (backdoor 32) (fun _ _ => Return ((one_label true, [::] : bits), (one_label false, [::] : bits)))).

Lemma inputs_differ : its_input true != its_input false.
Proof.
have first_bit b : nth false (its_input b) 0 = b.
  by rewrite (@nth_fit word_size _ 0 isT) cats0 (@nth_fit half_size _ 0 isT) nth_cat size_tuple (@nth_fit 192 _ 0 isT).
by apply/eqP => same; have := first_bit true; rewrite same first_bit.
Qed.

Lemma labels_differ : one_label true != one_label false.
Proof. by apply/eqP => /fit_same/(_ 0 isT). Qed.

Definition first_column (R : randomness) (h : table) x := total (terms (sha512 h) R x) 0.
Definition triggers R h x := starts_with_zeros 32 (first_column R h x).

Lemma triggered_is_zero R h x : triggers R h x -> result (C (charged (backdoor 32)) R x) (sha512 h) = zero.
Proof.
move=> zeros; rewrite result_C -[LHS]/(result (backdoor 32 _) _) backdoor_outer ifT; first by [].
rewrite /starts_with_zeros takel_cat ?size_tuple; last by [].
rewrite (_ : total _ 0 = first_column R h x); first exact: zeros.
by apply: eq_bigr => j _; rewrite -[LHS]/(result (backdoor 32 _) _) backdoor_inner.
Qed.

Lemma C_hashes k R x sha : size (asked (C (charged (backdoor k)) R x) sha) <= 2 ^ 12.
Proof.
have call m : size (asked (charged (backdoor k) m) sha) <= 2 := backdoor_asks_once k m sha.
have each i : size (asked (column (charged (backdoor k)) R i x) sha) <= ell * 2.
  rewrite -[in leqRHS](size_enum_ord ell) /column; elim: (enum _) => [//|j js IH].
  by rewrite map_cons [xor_all _]/xor_all -/xor_all 2!asked_bind cats0 size_cat mulSn leq_add.
rewrite /C 3!asked_bind 3!size_cat.
exact: leq_trans (leq_add (each 0) (leq_add (each 1) (leq_add (each 2) (call _)))) _.
Qed.

Lemma H1_empty lib R b : H1 lib R (one_label b) [::] = (out <- C lib R (its_input b) ;; Return (fit half_size out)).
Proof. by []. Qed.

Lemma naive_wins R s h : ~~ exposes 32 s -> triggers R h (its_input true) -> triggers R h (its_input false) ->
  wins naive (collision H1) (2 ^ 13) (R, s, h).
Proof.
move=> /(hidden_passes (sha512 h)) pass /triggered_is_zero one /triggered_is_zero other.
apply/and3P; split; first exact: pass.
  rewrite /game result_bind result_bind /collision result_bind result_bind; apply/and4P.
  have empty : is_message [::] by rewrite /is_message div0n expn_gt0.
  split; [exact: empty | exact: empty | by rewrite xpair_eqE (negbTE labels_differ) |].
  by apply/eqP; rewrite [in LHS]H1_empty [in RHS]H1_empty [LHS]result_bind [RHS]result_bind [in LHS]one [in RHS]other.
have each b : size (asked (H1 (charged (backdoor 32)) R (one_label b) [::]) (sha512 h)) <= 2 ^ 12.
  by rewrite H1_empty asked_bind cats0; apply: C_hashes.
apply: leq_trans (work_at_most_hashes _ _) _; rewrite (expnS 2 12) mul2n -addnn.
rewrite /game asked_bind asked_bind 2!cat0s /collision asked_bind asked_bind cats0 size_cat.
exact: leq_add (each true) (each false).
Qed.

(* One entry of the table decides whether x meets the trigger, and has no effect on any other word. *)
Definition first_term : 'I_ell := ord0.
Definition decisive (R : randomness) x := entry (inner first_term 0 (x ⊕ R first_term)).

Lemma terms_put (R : randomness) h x v y j :
  terms (sha512 (put h (decisive R x) v)) R y j 0 =
  if (j == first_term) && (y == x) then v else terms (sha512 h) R y j 0.
Proof.
apply: etrans (sha512_put_inner _ _ _ _ _ _) _; congr (if _ then _ else _).
apply/eqP/andP => [/(@inner_inj _ _ 0 0 _ _ isT isT)[-> _]|[/eqP-> /eqP->]]; last reflexivity.
by rewrite (xorC y) (xorC x) => /xor_inj->.
Qed.

Lemma own_column (R : randomness) h x v :
  first_column R (put h (decisive R x) v) x = \big[xor/zero]_(j | j != first_term) terms (sha512 h) R x j 0 ⊕ v.
Proof.
rewrite [RHS]xorC [LHS](bigD1 first_term isT); apply: f_equal2; first by rewrite terms_put 2!eqxx.
by apply: eq_bigr => j /negbTE other; rewrite terms_put other.
Qed.

Lemma other_column (R : randomness) h x v y : y != x -> first_column R (put h (decisive R x) v) y = first_column R h y.
Proof. by move/negbTE=> other; apply: eq_bigr => j _; rewrite terms_put other andbF. Qed.

Lemma trigger_count (R : randomness) x (B : table -> bool) :
  (forall h v, B (put h (decisive R x) v) = B h) -> \sum_h B h = 2 ^ 32 * (\sum_h (B h && triggers R h x)).
Proof.
move=> ignores; apply: (fresh_entry_exactly some_word ignores) => h.
rewrite card_word -(@zeros_count 32 word_size isT); apply: f_equal.
by rewrite /triggers; under eq_bigr do rewrite own_column; apply: (sum_shift _ (fun v => starts_with_zeros 32 v)).
Qed.

Lemma both_trigger (R : randomness) x y :
  x != y -> #|{: table}| = 2 ^ (32 + 32) * (\sum_h (triggers R h x && triggers R h y)).
Proof.
move=> differ; rewrite expnD -mulnA -trigger_count => [|h v]; last by rewrite /triggers (other_column _ _ _ differ).
by rewrite -sum1_card; apply: (@trigger_count R x (fun=> true)).
Qed.

Theorem naive_attack_succeeds : (1 / 2 ^ 65 <= Pr (wins naive (collision H1) (2 ^ 13)))%Q.
Proof.
apply: (@Pr_at_least _ _ (32 + 32).+1).
  by apply/card_gt0P; exists ([ffun=> zero], ([ffun=> zero], [ffun=> fit _ [::]]), [ffun=> zero]).
apply: (@often_enough _ _ _ 24 (32 + 32) _ _ seldom_exposed) => R s unseen.
rewrite (both_trigger R inputs_differ); apply: leq_mul (leqnn _) _.
by apply: sum_implies => h /andP[]; apply: naive_wins.
Qed.

Theorem version_1_fails : ~ collision_claim H1.
Proof.
move=> /(_ naive (2 ^ 13) (backdoor_is_admissible _ _))/(Qle_trans _ _ _ naive_attack_succeeds).
by rewrite rational_power; apply; vm_compute.
Qed.
