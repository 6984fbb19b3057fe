# Reading fields, a pipeline, and a here-document with substitutions.
set -eu

totals() {
  local sum=0
  while IFS=: read -r item pence; do
    sum=$((sum + pence))
    echo "$item costs $pence"
  done
  echo "total $sum"
}

cat <<END
Spent this week:
$(sort | totals)
END
