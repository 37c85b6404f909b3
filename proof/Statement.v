(* This file says what is proved, and contains no proof. It defines format 2 bit by bit at its real sizes, the
   attacker, and three claims. Summary.v lists them as proved, so a reader trusts only these two files and Coq.

   Notation: [n.-tuple bool] is a string of exactly n bits, ['I_n] is the set {0, ..., n-1}, [{ffun A -> B}] is the
   finite set of all functions from A to B, [#|S|] is the size of S, [n.+1] is n + 1, and [++] joins strings. *)
From Coq Require Import Ascii String QArith.
From mathcomp Require Import all_ssreflect.
Set Implicit Arguments.
Unset Strict Implicit.
Open Scope nat_scope.

(** * Strings of bits *)

(* Each byte is written with its most significant bit first. *)
Definition bits := seq bool.
Definition word_size := 512.
Definition half_size := 256.
Definition word := word_size.-tuple bool.
Definition half := half_size.-tuple bool.

(* [fit n s] cuts s to its first n bits, or pads it to n bits with zeros. *)
Definition fit n (s : bits) : n.-tuple bool := [tuple nth false s i | i < n].

Definition xor (a b : word) : word := [tuple of [seq p.1 (+) p.2 | p <- zip a b]].
Infix "⊕" := xor (at level 50, left associativity).
Definition zero : word := fit word_size [::].

(* [number width n] is n in big-endian binary. *)
Fixpoint number width n : bits := if width is w.+1 then rcons (number w n./2) (odd n) else [::].
Definition text (s : string) : bits := flatten [seq number 8 (nat_of_ascii c) | c <- list_ascii_of_string s].

(** * Programs that may call the true SHA-512 *)

(* A program either returns, or asks for the hash of any string and goes on with the answer. It may compute
   anything between two questions, so its time and memory are unbounded. *)
Inductive program (A : Type) := Return (a : A) | Hash (m : bits) (next : word -> program A).

Fixpoint bind A B (p : program A) (f : A -> program B) : program B :=
  match p with Return a => f a | Hash m next => Hash m (fun w => bind (next w) f) end.
Notation "a <- p ;; q" := (bind p (fun a => q)) (at level 61, p at next level, right associativity).

(* When the function sha gives the answers, a program has a result and a list of the strings that it asked for. *)
Fixpoint result A (p : program A) (sha : bits -> word) : A :=
  match p with Return a => a | Hash m next => result (next (sha m)) sha end.
Fixpoint asked A (p : program A) (sha : bits -> word) : seq bits :=
  match p with Return _ => [::] | Hash m next => m :: asked (next (sha m)) sha end.

(* The true SHA-512 is a random oracle: a uniform table with a word for each string of fewer than 2^128 bits.
   A longer string is no input of SHA-512, and is read as the empty one. *)
Definition longest := 2 ^ 128 - 1.
Definition table := {ffun longest.-bseq bool -> word}.
Definition sha512 (h : table) (m : bits) : word := h (insub_bseq longest m).

(* A library is what the host runs in place of SHA-512. It is any program, and may return anything. It is stateless:
   a call gets its input and nothing else, so it sees neither R nor an earlier call. *)
Definition library := bits -> program word.

(** * The construction, as in docs/format.md *)

Definition ell := 517.
Definition randomness := {ffun 'I_ell -> word}.

(* These are the inputs of slice k of term j, and of the last call h_0. The format numbers the terms from 1. *)
Definition inner (j : 'I_ell) (k : nat) (u : word) : bits := number 16 j.+1 ++ number 8 k ++ u.
Definition outer (y : bits) : bits := number 16 0 ++ number 8 0 ++ y.

Fixpoint xor_all (calls : seq (program word)) : program word :=
  if calls is call :: rest then a <- call ;; b <- xor_all rest ;; Return (a ⊕ b) else Return zero.

(* A label has 24 bytes, padding included. A message is a whole number of bytes, and fewer than 2^63 of them. *)
Definition label := 192.-tuple bool.
Definition is_message (m : bits) := (8 %| size m) && (size m %/ 8 < 2 ^ 63).

(* This sets the top bit of byte 24, which is clear in the first value of every chain. *)
Definition mark (c : half) : half := fit half_size (set_nth false c 192 true).

Section Construction.
Variables (lib : library) (R : 'I_ell -> word).

Definition column (k : nat) (x : word) := xor_all [seq lib (inner j k (x ⊕ R j)) | j <- enum 'I_ell].

(* C is the construction of the paper. C2 adds the fourth slices, which are no part of the input of h_0. *)
Definition C (x : word) : program word :=
  g0 <- column 0 x ;; g1 <- column 1 x ;; g2 <- column 2 x ;; lib (outer (g0 ++ g1 ++ g2)).
Definition C2 (x : word) : program word := c <- C x ;; d <- column 3 x ;; Return (c ⊕ d).

(* [chain first m n] is the chaining value after the blocks 0 to n of m. *)
Fixpoint chain (first : half) (m : bits) (n : nat) : program half :=
  start <- (if n is k.+1 then c <- chain first m k ;; Return (mark c) else Return first) ;;
  out <- C2 (fit word_size (start ++ drop (half_size * n) m)) ;;
  Return (fit half_size out).

Definition H2 (l : label) (m : bits) : program half :=
  chain (fit half_size (l ++ number 64 (size m %/ 8))) m ((size m - 1) %/ half_size).

(* [crypt key] stands for crypt(hex(key), setting). The claims below let the attacker supply it. *)
Definition key_of (salt : half) (password : bits) := H2 (fit 192 (text "crooked/2/key")) (salt ++ password).
Definition seal (crypt : half -> program bits) (key : half) :=
  slow <- crypt key ;; H2 (fit 192 (text "crooked/2/seal")) (key ++ drop (size slow - half_size) slow).
Definition digest_of crypt salt password := key <- key_of salt password ;; seal crypt key.
Definition accepts crypt salt (stored : half) (typed : bits) : program bool :=
  digest <- digest_of crypt salt typed ;; Return (digest == stored).
End Construction.

(** * The watchdog *)

(* The watchdog compares the library with the true SHA-512 on 128 independent inputs of each of the 2,069 slices. *)
Definition samples : Type := {ffun 'I_ell * ('I_4 * 'I_128) -> word} * {ffun 'I_128 -> (3 * word_size).-tuple bool}.
Definition is_right (lib : library) sha (m : bits) := result (lib m) sha == sha m.
Definition passes (lib : library) sha (s : samples) :=
  [forall j, forall k : 'I_4, forall n, is_right lib sha (inner j k (s.1 (j, (k, n))))] &&
  [forall n, is_right lib sha (outer (s.2 n))].

(** * The attacker *)

(* An attacker has two phases, as in the paper. First it studies SHA-512, and writes a library and an attack, both of
   which may hold all that it has learnt. Then R and the samples are drawn, and the attack is given both. The attack
   is a program too, so it can run the library and the construction. An attacker has no coins: the claims hold for
   each value of the coins, and therefore on average. *)
Record plan (A : Type) := Plan { subverted : library; attack : randomness -> samples -> program A }.
Definition attacker (A : Type) := program (plan A).

(* The claims assume only that the first phase, and each call of the library, ask for at most 2^128 hashes.
   They assume nothing about how often the library is wrong. *)
Definition admissible A (adv : attacker A) := forall sha,
  size (asked adv sha) <= 2 ^ 128 /\ forall m, size (asked (subverted (result adv sha) m) sha) <= 2 ^ 128.

(* The work of a game is the number of words x such that it asked for at least one inner input of C2(x). A string
   belongs to at most one x, so the work is at most the number of hashes; see work_at_most_hashes in Evidence.v. *)
Definition belongs (R : randomness) (x : word) (m : bits) :=
  [exists j, exists k : 'I_4, m == inner j k (x ⊕ R j)].
Definition work (R : randomness) (ms : seq bits) := #|[set x : word | has (belongs R x) ms]|.

(* A call of the library counts as a hash of its input, even if the library answers without asking. *)
Definition charged (lib : library) : library := fun m => Hash m (fun _ => lib m).

(* A judge is the host's part of a game. It hashes with the attacker's library, and says if the attack succeeded. *)
Definition judge (A : Type) := library -> randomness -> A -> program bool.
Definition game A (adv : attacker A) (verdict : judge A) R s : program bool :=
  p <- adv ;; a <- attack p R s ;; verdict (charged (subverted p)) R a.

(* The attacker wins if the watchdog passes its library, the judge says yes, and the work is at most q. That work
   includes both phases, the judge, and whatever the library asks for. The watchdog's hashes are free. *)
Definition world : Type := randomness * samples * table.
Definition wins A (adv : attacker A) (verdict : judge A) (q : nat) (w : world) : bool :=
  let: (R, s, h) := w in
  [&& passes (subverted (result adv (sha512 h))) (sha512 h) s,
      result (game adv verdict R s) (sha512 h)
    & work R (asked (game adv verdict R s) (sha512 h)) <= q].

(* A probability is the share of a finite set on which an event holds. It is a rational number, of Coq's type Q. *)
Definition rational (n : nat) : Q := inject_Z (Z.of_nat n).
Definition Pr (T : finType) (event : T -> bool) : Q := (rational #|[set t | event t]| / rational #|T|)%Q.

(** * Claim 1: nobody finds a collision *)

(* The hash is a parameter, so that Evidence.v can refute the same claim for version 1. *)
Definition hash_function := library -> ('I_ell -> word) -> label -> bits -> program half.

Definition collision (H : hash_function) : judge ((label * bits) * (label * bits)) := fun lib R '(a, b) =>
  da <- H lib R a.1 a.2 ;; db <- H lib R b.1 b.2 ;;
  Return [&& is_message a.2, is_message b.2, a != b & da == db].

Definition collision_claim (H : hash_function) := forall adv q, admissible adv ->
  (Pr (wins adv (collision H) q) <= rational q ^ 2 / 2 ^ 254 + 1 / 2 ^ 300)%Q.

(** * Claim 1, for a login: only the right password is accepted *)

(* The attacker chooses the salt and both passwords. It also supplies crypt, separately for the making of the record
   and for the login, so crypt may know R, keep state and return anything. *)
Record break_in := BreakIn {
  salt : half; chosen : bits; typed : bits;
  crypt_at_enrolment : half -> program bits; crypt_at_login : half -> program bits }.

Definition wrong_password : judge break_in := fun lib R b =>
  stored <- digest_of lib R (crypt_at_enrolment b) (salt b) (chosen b) ;;
  ok <- accepts lib R (crypt_at_login b) (salt b) stored (typed b) ;;
  Return [&& is_message (salt b ++ chosen b), is_message (salt b ++ typed b), typed b != chosen b & ok].

Definition login_claim := forall adv q, admissible adv ->
  (Pr (wins adv wrong_password q) <= rational q ^ 2 / 2 ^ 254 + 1 / 2 ^ 300)%Q.

(** * Claim 2: a stolen record does not give away a password that is hard to guess *)

(* The attacker chooses the salt and supplies crypt. It then gets the record's digest and even its key, which crypt
   could leak, and must name the password. *)
Record theft := Theft { its_salt : half; its_crypt : half -> program bits; guess : half -> half -> program bits }.

Definition recovery (password : bits) : judge theft := fun lib R t =>
  key <- key_of lib R (its_salt t) password ;;
  digest <- seal lib R (its_crypt t) key ;;
  named <- guess t key digest ;;
  Return (named == password).

(* The user derives the password from a uniform secret, independently of all else. This gives every distribution
   with rational weights on finitely many passwords. No password has a probability above mu. *)
Definition theft_claim := forall (secret : finType) (password : secret -> bits) (mu : Q) adv q, admissible adv ->
  (forall p, Pr (fun u => password u == p)%B <= mu)%Q ->
  (Pr (fun uw : secret * world => wins adv (recovery (password uw.1)) q uw.2)
     <= 16 / 10 * rational q * mu + 1 / 2 ^ 300)%Q.
