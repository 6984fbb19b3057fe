---@alias Step fun(x: integer): integer

---@param n integer
---@return Step
local function adder(n) return function(x) return x + n end end

---@param f Step
---@param g Step
---@return Step
local function after(f, g) return function(x) return f(g(x)) end end

local total = 0
for n = 1000000, 1, -1 do total = after(adder(n), adder(1))(total) end
local calls = { adder(1), adder(2), adder(3), adder(4) }
for n = 10000000, 1, -1 do total = calls[n % 4 + 1](total) end
print(total)
