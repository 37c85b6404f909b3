(* This file lists the results, each with the statement that it must have. check.sh fails if one of them rests on
   an axiom or on an unfinished proof. *)
From Coq Require Import QArith.
From mathcomp Require Import all_ssreflect.
From Crooked Require Import Statement Examples.
From Crooked Require Theorems Evidence.
Open Scope nat_scope.

(* The three claims hold. *)
Definition collision_bound : collision_claim H2 := Theorems.collision_bound.
Definition login_bound : login_claim := Theorems.login_bound.
Definition theft_bound : theft_claim := Theorems.theft_bound.

(* They hold in particular if q counts every hash. *)
Definition work_at_most_hashes : forall R ms, work R ms <= size ms := Evidence.work_at_most_hashes.

(* The honest library meets the assumption, passes the watchdog, and accepts the right password. *)
Definition honest_is_admissible : forall A attack, admissible (Return (@Plan A honest attack)) :=
  Evidence.honest_is_admissible.
Definition honest_passes : forall sha s, passes honest sha s := Evidence.honest_passes.
Definition right_password_is_accepted : forall lib R crypt salt password sha,
  result (stored <- digest_of lib R crypt salt password ;; accepts lib R crypt salt stored password) sha :=
  Evidence.right_password_is_accepted.

(* A backdoor with a trigger of 32 bits meets the assumption too, nearly always passes, and breaks version 1. *)
Definition backdoor_is_admissible : forall k A attack, admissible (Return (@Plan A (backdoor k) attack)) :=
  Evidence.backdoor_is_admissible.
Definition backdoor_passes : forall sha, (Pr (fun s => ~~ passes (backdoor 32) sha s) <= 1 / 2 ^ 25)%Q :=
  Evidence.backdoor_passes.
Definition version_1_collides : (1 / 2 ^ 65 <= Pr (wins Evidence.naive (collision H1) (2 ^ 13)))%Q :=
  Evidence.naive_attack_succeeds.
Definition version_1_fails : ~ collision_claim H1 := Evidence.version_1_fails.

Definition results :=
  (collision_bound, login_bound, theft_bound, work_at_most_hashes, honest_is_admissible, honest_passes,
   right_password_is_accepted, backdoor_is_admissible, backdoor_passes, version_1_collides, version_1_fails).
Redirect "assumptions" Print Assumptions results.
