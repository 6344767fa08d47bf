-- Draws the README's picture: the V-shapes in the prices of ACME.
--
--   scripts/demo scripts/sample/chart.sql >docs/v_shapes.svg

\pset format unaligned
\pset tuples_only on

CREATE TEMPORARY VIEW point AS SELECT * FROM rpr($$
  SELECT day, price, match, lower(variable) AS variable,
         70 + 44 * (day - min(day) OVER ()) AS x,
         70 + 12 * (max(price) OVER () - price) AS y,
         CASE variable WHEN 'STRT' THEN '#57606a' WHEN 'DOWN' THEN '#c2410c'
                       WHEN 'UP' THEN '#0969da' ELSE '#afb8c1' END AS colour
  FROM (SELECT * FROM stocks WHERE symbol = 'ACME') MATCH_RECOGNIZE (
    ORDER BY day
    MEASURES MATCH_NUMBER() AS match, CLASSIFIER() AS variable
    ALL ROWS PER MATCH WITH UNMATCHED ROWS
    PATTERN (strt down+ up+)
    DEFINE down AS price < PREV(price), up AS price > PREV(price))
$$);

\echo '<svg xmlns="http://www.w3.org/2000/svg" width="780" height="310" viewBox="0 0 780 310"'
\echo '     font-family="sans-serif" font-size="13" text-anchor="middle" fill="#24292f">'
\echo '<rect width="780" height="310" rx="6" fill="#ffffff"/>'
\echo '<text x="390" y="24" font-size="15">PATTERN (strt down+ up+) on the prices of ACME</text>'

-- A band behind each match.
SELECT format('<rect x="%s" y="38" width="%s" height="238" rx="6" fill="#eef3f8"/>'
              '<text x="%s" y="56">match %s</text>',
              min(x) - 18, max(x) - min(x) + 36, (min(x) + max(x)) / 2, match)
FROM point WHERE match IS NOT NULL GROUP BY match ORDER BY match;

-- The line into a row has the colour of its variable, unless the row begins a match.
SELECT format('<line x1="%s" y1="%s" x2="%s" y2="%s" stroke="%s" stroke-width="2"/>',
              a.x, a.y, b.x, b.y, CASE WHEN a.match = b.match THEN b.colour ELSE '#afb8c1' END)
FROM point AS a JOIN point AS b ON b.day = a.day + 1 ORDER BY a.day;

SELECT format('<circle cx="%1$s" cy="%2$s" r="11" fill="%3$s"/>'
              '<text x="%1$s" y="%4$s" font-size="11" fill="%5$s">%6$s</text>'
              '<text x="%1$s" y="268" fill="%3$s">%7$s</text>'
              '<text x="%1$s" y="296">%8$s</text>',
              x, y, colour, y + 4, CASE WHEN match IS NULL THEN '#24292f' ELSE '#ffffff' END,
              price, variable, extract(day FROM day))
FROM point ORDER BY day;

SELECT format('<text x="30" y="296">%s</text>', to_char(min(day), 'FMMonth')) FROM point;

\echo '</svg>'
