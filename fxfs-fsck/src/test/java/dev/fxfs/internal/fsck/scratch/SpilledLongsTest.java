package dev.fxfs.internal.fsck.scratch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SpilledLongsTest {
  @TempDir Path folder;

  @Test
  void valuesSurviveGrowthIntoAnotherChunkAndTheFileHasNoName() {
    long perChunk = SpilledLongs.CHUNK_BYTES / Long.BYTES;
    SpilledLongs longs = new SpilledLongs(new ScratchFile(folder, 0));
    LongStream.range(0, perChunk + 2).forEach(index -> longs.append(~index));

    assertThat(LongStream.range(0, perChunk + 2).allMatch(i -> longs.get(i) == ~i)).isTrue();
    longs.set(perChunk - 1, 1);
    longs.set(perChunk, 2);
    assertThat(LongStream.range(perChunk - 2, perChunk + 2).map(longs::get))
        .containsExactly(~(perChunk - 2), 1L, 2L, ~(perChunk + 1));
    assertThat(folder).isEmptyDirectory();
    longs.close();
    longs.close();
  }
}
