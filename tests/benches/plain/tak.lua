local size = 150
-- The twin of tak.machine. Its functions take all their arguments at once, as is usual in Lua.

local function tak(x, y, z)
  if y < x then return tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y)) else return z end
end

local function times(count, f, total)
  if count == 0 then return total else return times(count - 1, f, total + f(count)) end
end

print(times(size, function(round) return tak(18, 12, 6 + round % 2) end, 0))
