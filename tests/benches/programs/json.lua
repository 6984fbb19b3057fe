-- Builds a tree of a JSON file, with strings and numbers as they were written.
local lpeg = require("lpeg")
local P, R, S, V, C, Ct = lpeg.P, lpeg.R, lpeg.S, lpeg.V, lpeg.C, lpeg.Ct

local blank, digits, hex = S(" \t\r\n") ^ 0, R("09") ^ 1, R("09", "af", "AF")
local escape = "\\" * (S('"\\/bfnrt') + "u" * hex * hex * hex * hex)
local text = C('"' * ((1 - S('"\\') - R("\0\31")) ^ 1 + escape) ^ 0 * '"')
local number = C(P("-") ^ -1 * ("0" + digits) * ("." * digits) ^ -1 * (S("eE") * S("+-") ^ -1 * digits) ^ -1)
local grammar = P({
  "value",
  value = blank * (text + number + V("object") + V("array") + C(P("true") + "false" + "null")) * blank,
  member = Ct(blank * text * blank * ":" * V("value")),
  object = Ct("{" * (V("member") * ("," * V("member")) ^ 0 + blank) * "}"),
  array = Ct("[" * (V("value") * ("," * V("value")) ^ 0 + blank) * "]"),
}) * -1

assert(grammar:match(assert(io.open(arg[1])):read("a")))
