package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.posix.backend.Backend;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * Writes whose transactions are aborted, as at a quota or before a rerun. They take no space and
 * change no file, but their bytes land in one free block after another. So they spoil whatever the
 * allocator hands out too early.
 */
public record AbortedWrites(int count) implements Operation {
  private static final String PATH = "/aborted";
  private static final byte[] DATA = Arguments.bytes(64 << 10, 0);

  private static final class Abort extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  @Override
  public List<Operation> operations() {
    return List.of(new NameOperations.Create(PATH, FileType.REGULAR), this);
  }

  @Override
  public Object onModel(Model model) {
    model.find(PATH);
    return DONE;
  }

  @Override
  public Object onReal(Client client) {
    long id = client.find(PATH);
    Backend backend = client.fixture().backend();
    int aborted = 0;
    while (aborted < count) {
      try {
        backend.transact(
            transaction -> {
              Inode file = transaction.forUpdate(id);
              transaction.write(file, 0, ByteBuffer.wrap(DATA));
              throw new Abort();
            });
      } catch (Abort expected) {
        aborted++;
      }
    }
    return DONE;
  }
}
