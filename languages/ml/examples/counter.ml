let counter = fun start -> let count = ref start in fun _ -> (count := !count + 1; !count) in
let next = counter 10 in
next (); next (); (next (), fst (counter 0 (), ()))
