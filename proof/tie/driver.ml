(* This program runs one function of the extracted model for tie.py.

   Usage: driver HASH LIBRARY FUNCTION ARGUMENT... <R

   The arguments of the function are in hex, and R is raw. The program writes a line of hex for each input that the
   model gives to the hash, and then one for the result. *)

external sha512 : string -> string = "system_sha512"
external crypt : string -> string -> string = "system_crypt"

open Model

let rec nat_of_int n = if n = 0 then O else S (nat_of_int (n - 1))
let rec int_of_nat = function O -> 0 | S n -> 1 + int_of_nat n

let hex bytes =
  let digit i = (Char.code bytes.[i / 2] lsr if i mod 2 = 0 then 4 else 0) land 15 in
  String.init (2 * String.length bytes) (fun i -> "0123456789abcdef".[digit i])

let unhex text =
  String.init (String.length text / 2) (fun i -> Char.chr (int_of_string ("0x" ^ String.sub text (2 * i) 2)))

let bits_of bytes =
  let rec prepend i rest =
    if i < 0 then rest else prepend (i - 1) ((Char.code bytes.[i / 8] land (128 lsr (i mod 8)) <> 0) :: rest)
  in
  prepend ((8 * String.length bytes) - 1) []

let bytes_of bits =
  let bytes = Buffer.create 200 in
  let rec add count byte = function
    | rest when count = 8 ->
        Buffer.add_uint8 bytes byte;
        add 0 0 rest
    | bit :: rest -> add (count + 1) ((2 * byte) + Bool.to_int bit) rest
    | [] -> if count = 0 then Buffer.contents bytes else failwith "the model made a string with part of a byte"
  in
  add 0 0 bits

let any text = bits_of (unhex text)

(* Extraction erases the proof that a tuple has its size, so the size is checked here. *)
let sized bytes text =
  if String.length text = 2 * bytes then any text else failwith (Printf.sprintf "%s does not have %d bytes" text bytes)

(* tie.py gives libcrooked the same two hashes. *)
let hash_named = function
  | "sha512" -> sha512
  | "wide_backdoor" -> (
      fun input ->
        match String.length input with
        | 195 when input.[3] < '\x80' -> String.make 64 '\x00'
        | 67 when input.[66] < '\x10' -> String.sub input 3 64
        | _ -> sha512 input)
  | name -> failwith ("there is no hash " ^ name)

let library_named name =
  match String.split_on_char ':' name with
  | [ "honest" ] -> honest
  | [ "backdoor"; trigger_bits ] -> backdoor (nat_of_int (int_of_string trigger_bits))
  | _ -> failwith ("there is no library " ^ name)

let evaluate hash lib r =
  let run program = result program hash in
  let slow setting key = Return (bits_of (crypt (hex (bytes_of key)) (unhex setting))) in
  function
  | [ "C"; x ] -> run (c lib r (sized 64 x))
  | [ "C2"; x ] -> run (c2 lib r (sized 64 x))
  | [ "H1"; label; message ] -> run (h1 lib r (sized 24 label) (any message))
  | [ "H2"; label; message ] -> run (h2 lib r (sized 24 label) (any message))
  | [ "key"; salt; password ] -> run (key_of lib r (sized 32 salt) (any password))
  | [ "digest"; setting; salt; password ] -> run (digest_of lib r (slow setting) (sized 32 salt) (any password))
  | [ "accepts"; setting; salt; stored; typed ] ->
      any (if run (accepts lib r (slow setting) (sized 32 salt) (sized 32 stored) (any typed)) then "01" else "00")
  | request -> failwith ("this request is malformed: " ^ String.concat " " request)

let () =
  (* A string is a list of bits here, so the model makes much garbage that a larger nursery collects cheaply. *)
  Gc.set { (Gc.get ()) with minor_heap_size = 4_000_000; space_overhead = 400 };
  match Array.to_list Sys.argv with
  | _ :: hash :: library :: request ->
      let terms = Array.init (int_of_nat ell) (fun _ -> bits_of (really_input_string stdin 64)) in
      let show bits =
        let bytes = bytes_of bits in
        print_string (hex bytes ^ "\n");
        bytes
      in
      let shown_hash input = bits_of (hash_named hash (show input)) in
      ignore (show (evaluate shown_hash (library_named library) (fun j -> terms.(int_of_nat j)) request))
  | _ -> failwith "usage: driver HASH LIBRARY FUNCTION ARGUMENT... <R"
