package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.posix.backend.Timestamp;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/**
 * A change to a file's bytes that a crash may leave half done, sector by sector. These are the only
 * exceptions to the rule that a crash leaves one state of the model.
 *
 * @param file its time of birth, which no other file has
 * @param inPlace whether it goes past the journal, and so in no order with other operations
 */
public record Tear(Timestamp file, Content before, Content after, boolean inPlace) {
  private static final int SECTOR_BYTES = 512;

  /** A write in overwrite mode. */
  static Tear inPlace(Node node, Content before) {
    return new Tear(node.birthTime, before, node.content, true);
  }

  /** An operation of several transactions. */
  static Tear inSteps(Node node, Content before) {
    return new Tear(node.birthTime, before, node.content, false);
  }

  /** Whether the operation that led to {@code state}, whole or in part, leaves this listing. */
  public static boolean explains(Model state, Listing found) {
    return grownAsFarAs(state, found).listing().equals(found);
  }

  /** A copy that grows its target does so in steps. Without handles. */
  private static Model grownAsFarAs(Model state, Listing found) {
    Model closed = state.withoutHandles();
    for (Tear tear : state.tears) {
      for (String path : closed.listing().lines().keySet()) {
        Listing.Line line = found.lines().get(path);
        long sizeBytes = line == null ? -1 : line.attributes().sizeBytes();
        if (tear.file.equals(closed.find(path).birthTime)
            && sizeBytes >= tear.before.sizeBytes()
            && sizeBytes < tear.after.sizeBytes()) {
          Model shorter = closed.copy();
          shorter.find(path).content = tear.after.upTo(sizeBytes, tear.before);
          return shorter;
        }
      }
    }
    return closed;
  }

  /**
   * What a crash has left of {@code state}: no handles, and in the sectors that may be torn, the
   * version that {@code client} reads.
   *
   * @param unacknowledged the states of the operations that no sync has covered
   */
  public static Model survivor(
      Model state, List<Model> unacknowledged, Listing found, Client client) {
    List<Tear> tears = new ArrayList<>();
    for (Model other : unacknowledged) {
      other.tears.stream().filter(tear -> tear.inPlace || other == state).forEach(tears::add);
    }
    if (tears.isEmpty()) {
      return state.withoutHandles();
    }
    Model survivor = grownAsFarAs(state, found).copy();
    for (String path : state.withoutHandles().listing().lines().keySet()) {
      Node node = survivor.find(path);
      for (Tear tear : tears) {
        if (tear.file.equals(node.birthTime)) {
          tear.adopt(node, client, client.find(path));
        }
      }
    }
    return survivor;
  }

  private void adopt(Node node, Client client, long id) {
    Set<Long> indexes = new TreeSet<>(before.pagesChangedIn(after));
    indexes.addAll(after.pagesChangedIn(before));
    for (long index : indexes) {
      byte[] actual = client.read(id, index * Content.PAGE_BYTES, Content.PAGE_BYTES);
      byte[] page = node.content.page(index).clone();
      for (int from = 0; from < actual.length; from += SECTOR_BYTES) {
        int to = Math.min(from + SECTOR_BYTES, actual.length);
        if (Arrays.equals(actual, from, to, before.page(index), from, to)
            || Arrays.equals(actual, from, to, after.page(index), from, to)) {
          System.arraycopy(actual, from, page, from, to - from);
        }
      }
      // A step that was lost leaves its pages in use, even if they hold only zeros.
      if (!inPlace || !Arrays.equals(page, node.content.page(index))) {
        node.content = node.content.withPage(index, page);
      }
    }
  }
}
