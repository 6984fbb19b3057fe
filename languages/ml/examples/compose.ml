fun f -> fun g -> fun x -> f (g x)
