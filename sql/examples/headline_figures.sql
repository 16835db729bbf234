-- Each analysis's headline figure, beside that of the trivial guess.
SELECT study, analysis, protocol, metric, model.value, model.low, model.high,
       trivial.value AS trivial, model.is_simulated
FROM metrics AS model
LEFT JOIN (FROM metrics WHERE variant = 'baseline') AS trivial
    USING (study, analysis, protocol, metric)
WHERE model.is_headline
ORDER BY ALL;
