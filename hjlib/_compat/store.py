"""The runs that hjlib 0.1 and 0.2 stored: tested, and then saved again in today's form."""

from collections import defaultdict

from hjlib._extensions.changes.compare import Agreement, own_code
from hjlib._extensions.store import store
from hjlib._extensions.store.revisions import users_code
from hjlib._extensions.store.store import Document
from hjlib._files import for_json
from hjlib._inputs.checks import Evaluated
from hjlib._problems import Problem
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.outcome import Finished, Outcomes, Setting

# Runs that stand or fall together: their edition, and a user's method with its revision of then.
Lot = tuple[str, str]


class EarlierRuns:
    def __init__(self, saved: store.Store) -> None:
        self._store, self._methods = saved, saved.methods
        # Those folders are named by a digest that is gone, but their files name the problem.
        self._version_1: dict[str, list[Document]] = defaultdict(list)
        for folder in sorted(saved.root.glob(store.DIGEST)):
            for document in store.documents_in(folder):
                document |= {"edition": folder.name, "witnesses": []}
                self._version_1[document["problem"]].append(document)

    def find(
        self,
        problem: Problem,
        documents: list[Document],
        wanted: set[Setting],
        agreements: set[Agreement],
    ) -> Outcomes:
        found = Outcomes()
        documents = documents + self._version_1[problem.name]
        for (edition, own_method), stored in sorted(self._old_lots(problem, documents).items()):
            if runs := {s: stored[s] for s in stored if s in wanted and s not in found}:
                references = store.references_of(documents, edition, runs)
                agreements.add(agreement := store.ask(problem, references))
                if agreement is not Agreement.CHANGED:
                    found |= self._take_over(problem, runs, references, bool(own_method))
        return found

    def _old_lots(self, problem: Problem, documents: list[Document]) -> dict[Lot, Outcomes]:
        lots: dict[Lot, Outcomes] = defaultdict(dict)
        unedited = self._methods.keys() - self._edited(problem, documents)
        for document in (document for document in documents if "code" not in document):
            for run in (run for run in document["runs"] if run["method"] in unedited):
                name, own_method = run["method"], ""
                revision = self._store.revisions(problem)[name]
                if users_code(self._methods[name]):
                    fits, own_method = True, f"{name} {run.get('revision')}"
                elif "revision" in run:
                    fits = run["revision"] == revision
                else:  # version 1 knew first revisions, and its peers met bounds in another way
                    fits = revision == "1" or (revision.startswith("1 ") and not problem.bounds)
                if fits:
                    lot = lots[document["edition"], own_method]
                    lot[store.setting_in(run)] = store.outcome_in(run)
        return lots

    def _edited(self, problem: Problem, documents: list[Document]) -> set[str]:
        """After an edit old runs are passed over: the code before it may have taken them over."""
        newer = [document for document in documents if "code" in document]
        if any(document["code"] != self._store.about[problem]["code"] for document in newer):
            return set(self._methods)
        runs = (run for document in newer for run in document["runs"])
        revisions = self._store.revisions(problem)
        return {run["method"] for run in runs if run["revision"] != revisions.get(run["method"])}

    def _take_over(
        self, problem: Problem, runs: Outcomes, references: list[Evaluated], own_method: bool
    ) -> Outcomes:
        """Earlier releases did not note all of a user's method, or where f's code branches to.
        In doubt, the run that sees most of f must come out the same again."""
        if own_method or not references or own_code(problem.fun)[1]:
            widest = max(runs, key=lambda setting: (setting.delta or 0, runs[setting].nfev))
            again = run_batch(problem, self._methods, [widest])
            if for_json(again.outcomes[widest]) != for_json(runs[widest]):
                return {}
            references = again.references + references
        self._store.save(problem, Finished(runs, references))
        return runs
