(* This file defines two libraries and the hash of version 1. Evidence.v has theorems about them. *)
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement.

Definition honest : library := fun m => Hash m (fun w => Return w).

(* With this backdoor, h_0 returns zero if its argument starts with k zero bits. The library knows an input of h_0
   by its size, and skips the 24 bits that name the slice. *)
Definition starts_with_zeros k (s : bits) := take k s == nseq k false.
Definition backdoor k : library := fun m =>
  if (size m == 24 + 3 * word_size) && starts_with_zeros k (drop 24 m) then Return zero else honest m.

(* Version 1 chains C, and does not mark the later chaining values. This leaves out libcrooked's refusal of a chain
   that starts again, which the attack in Evidence.v does not meet: its labels are not zero. *)
Fixpoint chain1 lib R (first : half) (m : bits) (n : nat) : program half :=
  start <- (if n is k.+1 then chain1 lib R first m k else Return first) ;;
  out <- C lib R (fit word_size (start ++ drop (half_size * n) m)) ;;
  Return (fit half_size out).

Definition H1 : hash_function := fun lib R l m =>
  chain1 lib R (fit half_size (l ++ number 64 (size m %/ 8))) m ((size m - 1) %/ half_size).
