(* A reference has only one type. *)
let r = ref (fun x -> x) in
r := (fun n -> n + 1);
!r true
