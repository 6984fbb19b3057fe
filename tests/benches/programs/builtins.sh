i=0 odd=0
while [ $i -lt 200000 ]; do
  i=$((i + 1))
  case $i in *[13579]) odd=$((odd + 1)) ;; esac
  : "${i#1}"
done
echo $odd
