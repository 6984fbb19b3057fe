local size = 2500
-- Recursion, closures, multiple results and varargs.

local function fib(n)
  if n < 2 then return n end
  return fib(n - 1) + fib(n - 2)
end

function gcd(a, b)
  if b == 0 then return a end
  return gcd(b, a % b)
end

local function divide(a, b)
  return a // b, a % b
end

local function digits(n, ...)
  if n < 10 then return n, ... end
  local high, low = divide(n, 10)
  return digits(high, low, ...)
end

local function sum(...)
  local total = 0
  for i = 1, select("#", ...) do
    total = total + select(i, ...)
  end
  return total
end

local function fold(f, result, item, ...)
  if item == nil then return result end
  return fold(f, f(result, item), ...)
end

local function accumulator()
  local total = 0
  return function(amount)
    total = (total + amount) % 1000003
    return total
  end
end

local function larger(a, b) return a > b and a or b end

local function checked(n)
  if n % 7 == 0 then error("multiple of seven", 0) end
  return n
end

local fibs, divisors, sums, failures = accumulator(), accumulator(), accumulator(), 0
for round = 1, size do
  fibs(fib(8 + round % 8))
  for i = 1, 20 do
    local n = round * 7919 + i * 104729
    divisors(gcd(n, 360360))
    sums(sum(digits(n)) + fold(larger, 0, digits(n)))
  end
  local ok, result = pcall(checked, round)
  if not ok then failures = failures + #result end
end
print(fibs(0), divisors(0), sums(0), failures)
