package dev.fxfs.internal.store.mend;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Extent;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Damaged blocks of one file, as a copy is asked for them. It may travel as JSON.
 *
 * @param hashSeed tells the volume and its copies from others, whatever they are named
 * @param part the index of the file's tree among its {@link VolumeTrees}
 */
public record BlockQuery(long hashSeed, int part, long objectId, List<WantedBlock> blocks) {
  /** Collects the answer from one state of a copy after another. One thread. */
  public final class Search {
    private final Map<Long, byte[]> found = new HashMap<>();
    private @Nullable String problem;

    private Search() {}

    /** Takes the blocks that this file has. {@code identity} is that of its snapshot, if known. */
    public void lookIn(StoredFile file, @Nullable Long identity) {
      for (WantedBlock wanted : blocks) {
        Extent block = found.containsKey(wanted.deviceBlock()) ? null : wanted.placeIn(file);
        if (block != null && wanted.isProvenToBe(block, file, identity)) {
          try {
            found.put(wanted.deviceBlock(), file.read(block));
          } catch (FxfsException e) {
            failed(e);
          }
        }
      }
    }

    /** Notes that a part of the copy could not be read. */
    public void failed(FxfsException cause) {
      problem = cause.getMessage();
    }

    public boolean isComplete() {
      return blocks.stream().allMatch(wanted -> found.containsKey(wanted.deviceBlock()));
    }

    public BlockAnswer answer() {
      return new BlockAnswer(found, isComplete() ? null : problem);
    }
  }

  public Search startSearch() {
    return new Search();
  }
}
