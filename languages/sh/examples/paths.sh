# Parameter expansion and patterns.
for path in /usr/src/linux.tar.gz 'my notes.txt' README; do
  name=${path##*/}
  case $name in
    *.tar.*) kind=archive ;;
    [[:upper:]]*) kind=notice ;;
    *) kind="${name##*.} file" ;;
  esac
  folder=${path%"$name"}
  printf '%-10s %-10s %s\n' "${folder:-./}" "${name%%.*}" "$kind"
done
