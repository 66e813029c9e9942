{
  "/**": {
    "ros__parameters": {
      "use_sim_time": true,
      "task": "navigation",
      "solver": "rop-ras3",
      "seed": 0,
      "planning_time": 0.3,
      "problem.map_from_topic": false,
      "problem.keepout_from_topic": false,
      "problem.relocalize": true,
      "problem.start": [
        1.5,
        2.0,
        0.0
      ],
      "problem.start_spread": [
        0.15,
        0.1
      ],
      "problem.goal": [
        2.8,
        2.5
      ],
      "problem.goal_tolerance": 0.25,
      "problem.goal_confidence": 0.95,
      "problem.footprint": [
        0.06,
        0.29,
        0.205
      ],
      "problem.max_speed": 0.26,
      "problem.max_turn_rate": 0.8,
      "problem.acceleration": [
        2.5,
        3.2
      ],
      "problem.twist_seconds": 0.5,
      "problem.macro_length": 10,
      "problem.motion_noise": 0.05,
      "problem.odometry_noise": 0.05,
      "problem.lidar_range": 12.0,
      "problem.lidar_noise": 0.02,
      "problem.trust_gaps": true,
      "problem.particles": 2000,
      "problem.collision_cost": 300.0
    }
  }
}
