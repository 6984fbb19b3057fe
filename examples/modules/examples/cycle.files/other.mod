import "cycle.mod"
