(* This file has no probability. It shows that H2 is injective on the messages of a game in which C2 has no collision
   on the bits that a chain keeps. *)
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Counting Programs Steps.
Set Implicit Arguments.
Unset Strict Implicit.

Section Chains.
Variables (lib : library) (R : randomness) (sha : bits -> word) (ms : seq bits).

(* [within p] says that the list ms holds all that p asks for. *)
Definition within A (p : program A) := {subset asked p sha <= ms}.

Lemma within_bind A B (p : program A) (f : A -> program B) : within (bind p f) -> within p /\ within (f (result p sha)).
Proof. by move=> sub; split=> m yes; apply: sub; rewrite asked_bind mem_cat yes ?orbT. Qed.

Let run_chain first m n := chain (charged lib) R first m n.
Let f x := result (C2 (charged lib) R x) sha.

Definition start first m n : half := if n is k.+1 then mark (result (run_chain first m k) sha) else first.
Definition step_input first m n : word := fit word_size (start first m n ++ drop (half_size * n) m).

Lemma chain_unfold first m n : run_chain first m n =
  (s <- (if n is k.+1 then c <- run_chain first m k ;; Return (mark c) else Return first) ;;
   out <- C2 (charged lib) R (fit word_size (s ++ drop (half_size * n) m)) ;; Return (fit half_size out)).
Proof. by case: n. Qed.

Lemma result_start first m n :
  result (if n is k.+1 then c <- run_chain first m k ;; Return (mark c) else Return first) sha = start first m n.
Proof. by case: n => // n; rewrite result_bind. Qed.

Lemma chain_result first m n : result (run_chain first m n) sha = cut (f (step_input first m n)).
Proof. by rewrite chain_unfold result_bind result_start result_bind. Qed.

Lemma chain_opens first m n : within (run_chain first m n) -> opened R ms (step_input first m n).
Proof.
rewrite chain_unfold => /within_bind[_]; rewrite result_start => /within_bind[sub _].
have /hasP[a /sub ? ?] := C2_opens lib R (step_input first m n) sha.
by apply/hasP; exists a.
Qed.

Lemma chain_earlier first m n : within (run_chain first m n.+1) -> within (run_chain first m n).
Proof. by rewrite chain_unfold => /within_bind[/within_bind[]]. Qed.

Lemma H2_last_step l m : within (H2 (charged lib) R l m) ->
  exists2 x, opened R ms x & cut (f x) = result (H2 (charged lib) R l m) sha.
Proof. by move/chain_opens=> open; eexists; [apply: open | rewrite -chain_result]. Qed.

Hypothesis no_clash : ~~ clash R ms f.

Lemma same_step first first' m m' n n' : within (run_chain first m n) -> within (run_chain first' m' n') ->
  mark (result (run_chain first m n) sha) = mark (result (run_chain first' m' n') sha) ->
  start first m n = start first' m' n' /\
  forall i, i < half_size -> nth false m (half_size * n + i) = nth false m' (half_size * n' + i).
Proof.
move=> /chain_opens open /chain_opens open'; rewrite 2!chain_result => /eqP same.
have /eqP : step_input first m n == step_input first' m' n'.
  apply: contraNT no_clash => differ; apply/existsP; exists (step_input first m n).
  by apply/existsP; exists (step_input first' m' n'); apply/and4P.
case/(@fit_cat_same half_size half_size) => starts blocks; split=> [|i /blocks]; first exact: starts.
by rewrite [in X in X = _ -> _]nth_drop nth_drop; apply.
Qed.

(* The walk goes backwards along both chains. Bit 192 tells a first value from a later one, so neither chain ends
   before the other. *)
Lemma same_chain (first first' : half) m m' n n' : ~~ nth false first 192 -> ~~ nth false first' 192 ->
  within (run_chain first m n) -> within (run_chain first' m' n') ->
  mark (result (run_chain first m n) sha) = mark (result (run_chain first' m' n') sha) ->
  first = first' /\ forall i, i < half_size * n.+1 -> nth false m i = nth false m' i.
Proof.
move=> unmarked unmarked' sub sub' same.
suff [_ firsts content] :
    [/\ n = n', first = first' & forall i, i < half_size * n.+1 -> nth false m i = nth false m' i].
  exact: conj firsts content.
have marked c : nth false (mark c) 192 by rewrite nth_mark.
elim: n n' sub sub' same => [|n IH] [|n'] sub sub' /(same_step sub sub')[]; rewrite /start => starts block.
- by move: block; rewrite muln0 muln1.
- by rewrite starts marked in unmarked.
- by rewrite -starts marked in unmarked'.
have [ns firsts earlier] := IH _ (chain_earlier sub) (chain_earlier sub') starts.
subst n'; split=> [||i lt]; [reflexivity | exact: firsts |].
case: (ltnP i (half_size * n.+1)) => [|ge]; first exact: earlier.
by rewrite -(subnKC ge); apply: block; rewrite (ltn_subLR _ ge) -mulnSr; apply: lt.
Qed.

Definition first_value (l : label) (m : bits) : half := fit half_size (l ++ number 64 (size m %/ 8)).

Lemma first_unmarked l m : size m %/ 8 < 2 ^ 63 -> ~~ nth false (first_value l m) 192.
Proof.
move=> short; rewrite nth_fit; last by [].
by have := nth_cat_right l (number 64 (size m %/ 8)) 0; rewrite size_tuple addn0 (number_top_bit short) => ->.
Qed.

Lemma same_hash l l' m m' : size m %/ 8 < 2 ^ 63 -> size m' %/ 8 < 2 ^ 63 ->
  within (H2 (charged lib) R l m) -> within (H2 (charged lib) R l' m') ->
  result (H2 (charged lib) R l m) sha = result (H2 (charged lib) R l' m') sha ->
  [/\ l = l', size m %/ 8 = size m' %/ 8 & forall i, i < size m -> nth false m i = nth false m' i].
Proof.
move=> short short' sub sub' /(congr1 mark) same.
have [/(@fit_cat_same 192 64)[labels lengths] content] :=
  same_chain (first_unmarked l short) (first_unmarked l' short') sub sub' same.
have wider n : n < 2 ^ 63 -> n < 2 ^ 64 by move/leq_trans; apply; rewrite leq_exp2l.
split=> [//||i lt].
  by apply: (number_inj (wider _ short) (wider _ short')); apply: (@eq_from_nth _ false); rewrite !size_number.
apply: content; rewrite mulnC; apply: leq_ltn_trans (ltn_ceil _ _); last by [].
by rewrite subn1; case: (size m) lt.
Qed.

Theorem H2_injective l l' m m' : is_message m -> is_message m' ->
  within (H2 (charged lib) R l m) -> within (H2 (charged lib) R l' m') ->
  result (H2 (charged lib) R l m) sha = result (H2 (charged lib) R l' m') sha -> l = l' /\ m = m'.
Proof.
move=> /andP[whole short] /andP[whole' short'] sub sub' /(same_hash short short' sub sub')[labels lengths content].
by split=> //; apply: eq_from_nth content; rewrite -(divnK whole) lengths divnK.
Qed.

(* The message of a seal starts with the key, and crypt cannot make it long. *)
Lemma seal_injective crypt crypt' key key' :
  within (seal (charged lib) R crypt key) -> within (seal (charged lib) R crypt' key') ->
  result (seal (charged lib) R crypt key) sha = result (seal (charged lib) R crypt' key') sha -> key = key'.
Proof.
have short (k : half) slow : size (k ++ drop (size slow - half_size) slow) %/ 8 < 2 ^ 63.
  apply: leq_ltn_trans (leq_div _ _) (@leq_ltn_trans (2 ^ 9) _ _ _ _); last by rewrite ltn_exp2l.
  rewrite size_cat size_tuple size_drop -minnE; apply: leq_trans (leq_add (leqnn _) (geq_minr _ _)) _.
  by [].
move=> /within_bind[_ sub] /within_bind[_ sub']; rewrite /seal 2!result_bind.
case/(same_hash (short _ _) (short _ _) sub sub') => _ _ content; apply: eq_bits => i lt.
by have := content i; rewrite size_cat 2!nth_cat 2!size_tuple lt; apply; apply: ltn_addr.
Qed.

Theorem digest_injective crypt crypt' (salt : half) pw pw' : is_message (salt ++ pw) -> is_message (salt ++ pw') ->
  within (digest_of (charged lib) R crypt salt pw) -> within (digest_of (charged lib) R crypt' salt pw') ->
  result (digest_of (charged lib) R crypt salt pw) sha = result (digest_of (charged lib) R crypt' salt pw') sha ->
  pw = pw'.
Proof.
move=> valid valid' /within_bind[key sub] /within_bind[key' sub'].
rewrite /digest_of [LHS]result_bind [RHS]result_bind.
by case/(seal_injective sub sub')/(H2_injective valid valid' key key') => _ /(cat_same erefl)[].
Qed.
End Chains.
