let whole = 2
let half = hole
