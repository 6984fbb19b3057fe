seq 30000 | sed 's/$/ alpha beta gamma/' >lines
n=0
while read -r number word rest; do n=$((n + number)); done <lines
cat lines | { while IFS= read -r line; do n=$((n + ${#line})); done; echo $n; }
