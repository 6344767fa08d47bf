-- Made-up daily prices, in a schema of their own so that a user's table can have
-- the same name.
CREATE SCHEMA sample;
ALTER DATABASE :"DBNAME" SET search_path = public, sample;

CREATE TABLE sample.stocks (
    symbol text,
    day    date,
    price  numeric NOT NULL,
    PRIMARY KEY (symbol, day)
);

INSERT INTO sample.stocks
SELECT symbol, date '2024-03-01' + n::int - 1, price
FROM (VALUES
    ('ACME', ARRAY[50, 52, 49, 45, 43, 46, 51, 54, 54, 55, 51, 48, 50, 53, 57, 56]),
    ('BOLT', ARRAY[20, 21, 23, 22, 19, 17, 16, 18, 21, 21, 22, 22, 24, 23, 25, 26]),
    ('CORE', ARRAY[80, 81, 83, 83, 86, 88, 87, 84, 79, 75, 78, 82, 85, 85, 84, 82])
) AS series (symbol, prices),
    unnest(prices) WITH ORDINALITY AS point (price, n);

ANALYZE sample.stocks;
