(* One function, used at two types. *)
let rec map f = fun l -> match l with [] -> [] | x :: rest -> f x :: map f rest in
(map (fun n -> n * n) (1 :: 2 :: 3 :: []), map (fun p -> snd p) ((0, true) :: []))
