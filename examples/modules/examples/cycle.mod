import "other.mod"
