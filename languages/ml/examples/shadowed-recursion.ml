let rec f f = f + 1 in f 1
