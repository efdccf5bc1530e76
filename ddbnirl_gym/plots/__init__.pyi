from .charts import subgoal_graph as subgoal_graph
from .charts import timeline as timeline
from .maps import demonstrations as demonstrations
from .maps import partition as partition
from .maps import policy as policy
from .maps import subgoal_posteriors as subgoal_posteriors
from .scores import comparison as comparison
