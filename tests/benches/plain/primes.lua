local size = 180000
-- The twin of primes.store.

local function is_prime(n)
  local divisor = 2
  while divisor * divisor <= n do
    if n % divisor == 0 then return false end
    divisor = divisor + 1
  end
  return true
end

local function power(base, exponent, modulus)
  if exponent == 0 then return 1 end
  local half = power(base, exponent // 2, modulus)
  if exponent % 2 == 0 then return half * half % modulus
  else return half * half * base % modulus end
end

local count = 0
local confirmed = 0
local largest = 0

local function record(prime)
  count = count + 1
  largest = prime
  if prime == 2 or power(2, prime - 1, prime) == 1 then confirmed = confirmed + 1 end
end

local n = 2
while n <= size do
  if is_prime(n) then record(n) end
  n = n + 1
end
print(count)
print(confirmed)
print(largest)
