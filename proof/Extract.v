(* This file writes the definitions that the theorems are about as OCaml, for the test in tie/. Only Coq's basic
   types become OCaml's. No function is replaced by one that is written by hand. *)
From Coq Require ssrbool.
From Coq Require Import Extraction ExtrOcamlBasic.
From Crooked Require Import Statement Examples.

(* MathComp's tests of equality are opaque, and extraction copies their bodies. *)
Set Warnings "-extraction-reserved-identifier,-extraction-opaque-accessed".
(* OCaml cannot give these constants polymorphic types. *)
Extraction Inline ssrbool.predT ssrbool.pred_of_argType.

Extraction "model.ml" result key_of C C2 H1 H2 digest_of accepts honest backdoor.
