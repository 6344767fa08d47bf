# Prints the first sql block of a Markdown file that calls rpr(), less any
# CREATE EXTENSION, which the caller has run.
/^```sql/ { inside = 1; block = ""; next }
/^```/ && inside { inside = 0; if (!found && block ~ /rpr\(/) found = block }
inside && !/^CREATE EXTENSION/ { block = block $0 "\n" }
END { printf "%s", found }
