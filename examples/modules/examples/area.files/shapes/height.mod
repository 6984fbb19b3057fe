import "width.mod"
let height = width + 1
