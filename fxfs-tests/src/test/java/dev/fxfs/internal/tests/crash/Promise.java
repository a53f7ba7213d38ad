package dev.fxfs.internal.tests.crash;

import dev.fxfs.internal.tests.model.Client;
import dev.fxfs.internal.tests.model.Listing;
import dev.fxfs.internal.tests.model.Model;
import dev.fxfs.internal.tests.model.Tear;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/**
 * What must be there after a crash: the outcome of a prefix of the operations, which has all that
 * ended by the tick {@code acknowledged} and none that began after the tick {@code now}.
 */
record Promise(List<History> histories, long acknowledged, long now) {
  /** Fails unless the promise was kept. Returns the state of each client's directory. */
  List<Model> verify(List<Client> clients) {
    List<Model> survivors = new ArrayList<>();
    History.Step lastKept = null;
    History.Step firstLost = null;
    for (int writer = 0; writer < clients.size(); writer++) {
      Client client = clients.get(writer);
      List<History.Step> steps = histories.get(writer).between(acknowledged, now);
      Listing found = client.listing();
      // Several match if operations change nothing, or undo each other.
      int[] matches =
          IntStream.range(0, steps.size())
              .filter(
                  i ->
                      i == 0
                          ? steps.get(0).model().withoutHandles().listing().equals(found)
                          : Tear.explains(steps.get(i).model(), found))
              .toArray();
      if (matches.length == 0) {
        throw broken(steps, found);
      }
      History.Step kept = steps.get(matches[0]);
      if (lastKept == null || kept.began() > lastKept.began()) {
        lastKept = kept;
      }
      int next = matches[matches.length - 1] + 1;
      if (next < steps.size()
          && (firstLost == null || steps.get(next).ended() < firstLost.ended())) {
        firstLost = steps.get(next);
      }
      List<Model> unacknowledged = steps.stream().skip(1).map(History.Step::model).toList();
      Model survivor = Tear.survivor(kept.model(), unacknowledged, found, client);
      client.verifyContents(survivor);
      survivors.add(survivor);
    }
    if (firstLost != null && firstLost.ended() < lastKept.began()) {
      throw new AssertionError(
          lastKept.cause()
              + " survived, but not "
              + firstLost.cause()
              + ", which ended before it began");
    }
    return survivors;
  }

  private static AssertionError broken(List<History.Step> steps, Listing found) {
    History.Step oldest = steps.get(0);
    History.Step newest = steps.get(steps.size() - 1);
    return new AssertionError(
        "the tree is in none of the %d states that may survive.%nAgainst the oldest, after %s:%s%nAgainst the newest, after %s:%s"
            .formatted(
                steps.size(),
                oldest.cause(),
                found.differenceFrom(oldest.model().withoutHandles().listing()),
                newest.cause(),
                found.differenceFrom(newest.model().withoutHandles().listing())));
  }
}
