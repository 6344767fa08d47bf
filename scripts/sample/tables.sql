-- The made-up tables that the manual's examples read, in a schema of their own so
-- that a user's table can have the same name.
CREATE SCHEMA sample;
ALTER DATABASE :"DBNAME" SET search_path = public, sample;

-- Daily prices.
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

-- Page views in a web shop.
CREATE TABLE sample.clicks (visitor integer, at timestamp, page text);

INSERT INTO sample.clicks VALUES
    (1, '2024-03-01 09:00', 'home'),
    (1, '2024-03-01 09:02', 'product'),
    (1, '2024-03-01 09:05', 'reviews'),
    (1, '2024-03-01 09:11', 'cart'),
    (1, '2024-03-01 09:14', 'checkout'),
    (1, '2024-03-01 17:30', 'account'),
    (2, '2024-03-01 10:00', 'home'),
    (2, '2024-03-01 10:20', 'product'),
    (2, '2024-03-01 11:15', 'product'),
    (2, '2024-03-01 11:18', 'cart'),
    (3, '2024-03-01 12:00', 'home'),
    (3, '2024-03-01 12:01', 'search'),
    (3, '2024-03-01 12:04', 'product'),
    (4, '2024-03-01 13:00', 'home'),
    (4, '2024-03-01 13:03', 'cart');

-- A season's results: won, drawn or lost.
CREATE TABLE sample.games (team text, round integer, result text);

INSERT INTO sample.games
SELECT team, round, result
FROM (VALUES ('Otters', 'WWWLWDWWWW'), ('Ravens', 'LWWDLWWWLL')) AS season (team, results),
    string_to_table(results, NULL) WITH ORDINALITY AS game (result, round);

-- A machine's temperature, every ten minutes.
CREATE TABLE sample.readings (at time, celsius integer);

INSERT INTO sample.readings
SELECT time '08:00' + (n - 1) * interval '10 minutes', celsius
FROM unnest(ARRAY[68, 74, 82, 85, 78, 81, 76, 69, 72, 79, 70, 83, 88, 84])
    WITH ORDINALITY AS reading (celsius, n);

-- When meeting rooms are taken; some bookings overlap.
CREATE TABLE sample.bookings (room text, starts time, ends time);

INSERT INTO sample.bookings VALUES
    ('east', '09:00', '12:00'),
    ('east', '09:30', '10:00'),
    ('east', '11:00', '13:00'),
    ('east', '14:00', '15:00'),
    ('west', '08:00', '09:00'),
    ('west', '09:00', '10:30'),
    ('west', '16:00', '17:00');

-- Parcels in the order in which they arrive.
CREATE TABLE sample.parcels (id integer, kg integer);

INSERT INTO sample.parcels
SELECT id, kg FROM unnest(ARRAY[8, 7, 4, 12, 9, 11, 25, 3, 6]) WITH ORDINALITY AS parcel (kg, id);

-- Card payments.
CREATE TABLE sample.payments (card integer, at timestamp, amount numeric);

INSERT INTO sample.payments VALUES
    (71, '2024-03-01 08:15', 23.40),
    (71, '2024-03-01 23:01', 1.00),
    (71, '2024-03-01 23:02', 0.50),
    (71, '2024-03-01 23:04', 1.00),
    (71, '2024-03-01 23:07', 940.00),
    (72, '2024-03-01 07:30', 1.80),
    (72, '2024-03-01 12:10', 1.20),
    (72, '2024-03-01 18:45', 620.00),
    (73, '2024-03-01 15:00', 1.50),
    (73, '2024-03-01 15:03', 710.00);

-- What happened to each order.
CREATE TABLE sample.order_events (order_id integer, at timestamp, event text);

INSERT INTO sample.order_events VALUES
    (101, '2024-03-01 09:00', 'ordered'),
    (101, '2024-03-01 09:10', 'paid'),
    (102, '2024-03-01 09:30', 'ordered'),
    (102, '2024-03-01 10:15', 'reminded'),
    (102, '2024-03-01 11:45', 'paid'),
    (103, '2024-03-01 10:00', 'ordered'),
    (103, '2024-03-01 10:45', 'reminded'),
    (103, '2024-03-01 11:00', 'paid'),
    (104, '2024-03-01 10:20', 'ordered');

ANALYZE sample.stocks, sample.clicks, sample.games, sample.readings, sample.bookings,
    sample.parcels, sample.payments, sample.order_events;
