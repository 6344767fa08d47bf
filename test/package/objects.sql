-- Every object that was made after initdb, in whichever catalog has OIDs for it.
SELECT format('SELECT pg_describe_object(tableoid, oid, 0) FROM %s WHERE oid >= 16384 ORDER BY 1',
              attrelid::regclass)
FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
WHERE attname = 'oid' AND relkind = 'r' AND relnamespace = 'pg_catalog'::regnamespace
ORDER BY relname
\gexec

-- What hangs on objects without being one.
SELECT count(*) || ' comments' FROM pg_description;
SELECT count(*) || ' dependencies' FROM pg_depend;
SELECT setconfig FROM pg_db_role_setting;
