"""Train PPO on the first learning benchmark, and run it in a study. Start it in the checkout."""

from typing import Any

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import sim

MODEL = "results/ppo.zip"
GAMMA = 0.5  # a slot's choice shows in the reward at once, so a short horizon learns sooner
torch.set_num_threads(1)


def train(steps: int = 102_400) -> None:
    """Train a policy, and save it."""
    environments = make_vec_env(lambda: gymnasium.make("beamhop/Hopping-v0"), n_envs=8, seed=1)
    model = PPO(
        "MultiInputPolicy",
        VecNormalize(environments, norm_obs=False, gamma=GAMMA),
        gamma=GAMMA,
        gae_lambda=0.8,
        n_steps=128,
        batch_size=256,
        learning_rate=1e-3,
        policy_kwargs={"log_std_init": -1},  # wider noise is mostly clipped to ±1
        seed=1,
        device="cpu",
        verbose=1,
    )
    model.learn(steps, log_interval=10)
    model.save(MODEL)


class Trained:
    """The saved policy."""

    def __init__(self) -> None:
        self.model = PPO.load(MODEL, device="cpu")

    def __call__(self, observation: dict[str, Any]) -> Any:
        """Return the action."""
        return self.model.predict(observation, deterministic=True)[0]


def compare() -> None:
    """Run the policy beside three built-in algorithms, and write the report."""
    scenario = sim.load("scenarios/learning/hopping.toml", {"study.realisations": 4})
    ppo = sim.Environment(scenario).algorithm(Trained(), name="ppo")
    results = sim.run(scenario, [ppo, "max_queue", "frugal", "round_robin"], out="results/ppo", force=True)
    print(results.study[["algorithm", "loss_ratio", "mean_delay_ms"]])


if __name__ == "__main__":
    train()
    compare()
