// Binomial data under a log pool of Beta opinions, with a prior on the weights.
data {
  int<lower=1> K;                        // number of experts
  vector<lower=0>[K] a;                  // expert i says Beta(a[i], b[i])
  vector<lower=0>[K] b;
  int<lower=0> trials;                   // 0 samples the prior
  int<lower=0, upper=trials> successes;
  int<lower=0, upper=1> dirichlet;       // 1: Dirichlet; 0: logistic-normal
  vector<lower=0>[K] concentration;      // of the Dirichlet
  vector[K] location;                    // of the logistic-normal
  matrix[K, K] scale;                    // zeros fix the weights
}
parameters {
  vector[K] z;
  vector<lower=0>[K] g;
  real<lower=0, upper=1> theta;
}
transformed parameters {
  // Dirichlet weights are normalised Gamma(c) variables, which pile up at zero
  // when c is small. Gamma(c + 1) * Uniform^(1 / c) is the same law, made of
  // parts that are easy to sample.
  vector[K] alpha;
  if (dirichlet) {
    alpha = softmax(log(g) + log(Phi(z)) ./ concentration);
  } else {
    alpha = softmax(location + scale * z);
  }
}
model {
  z ~ std_normal();
  g ~ gamma(concentration + 1, 1);
  // The pool of Betas is a Beta, and its density includes t(alpha).
  theta ~ beta(dot_product(alpha, a), dot_product(alpha, b));
  successes ~ binomial(trials, theta);
}
