-- Each analysis's headline figure, beside its baseline models and the people and trials behind it.
SELECT study, analysis, protocol, model.metric, model.value, model.low, model.high,
       max(other.value) FILTER (other.variant = 'constant' AND other.metric = model.metric) AS constant,
       max(other.value) FILTER (other.variant = 'simple' AND other.metric = model.metric) AS simple,
       max(other.value) FILTER (other.metric = 'subjects') AS subjects,
       max(other.value) FILTER (other.metric = 'trials') AS trials,
       model.is_simulated
FROM metrics AS model JOIN metrics AS other USING (study, analysis, protocol)
WHERE model.is_headline
GROUP BY ALL ORDER BY ALL;
