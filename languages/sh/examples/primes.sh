# Functions, arithmetic and loops, with no other program.
is_prime() {
  local divisor=2
  while [ $((divisor * divisor)) -le "$1" ]; do
    [ $(($1 % divisor)) -eq 0 ] && return 1
    divisor=$((divisor + 1))
  done
}

n=1 count=0
until [ $((n += 1)) -gt "${1:-30}" ]; do
  is_prime $n || continue
  printf '%4d' $n
  [ $(((count += 1) % 5)) -eq 0 ] && echo
done
echo "$count primes"
