package dev.fxfs.internal.fuse.kernel;

import dev.fxfs.internal.posix.Vfs;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** Lets the fuzzer hand bytes to the driver, whose parser is not public. One thread. */
public final class RawRequests {
  private static final AsyncReplies NOWHERE =
      new AsyncReplies() {
        @Override
        public void answer(List<Long> staleAttributes, byte[] reply) {
          throw new AssertionError("no file is watched");
        }

        @Override
        public void invalidateContents(long inode, FuseReply.Range range) {
          throw new AssertionError("no file is watched");
        }

        @Override
        public void grow(long inode, PageCacheRefresher.LastByte last) {
          throw new AssertionError("no file is watched");
        }

        @Override
        public CompletableFuture<Void> growLater(long inode, PageCacheRefresher.LastByte last) {
          throw new AssertionError("no file is watched");
        }

        @Override
        public void answer(long unique, int errno) {}

        @Override
        public void invalidateThenAnswer(
            List<Long> inodes, FuseReply.Range range, Supplier<byte[]> reply) {}
      };

  private static final DirtyPageFlusher NO_PAGES =
      new DirtyPageFlusher() {
        @Override
        public void writeBack(long inode, FuseReply.Range range) {}

        @Override
        public void writeBackAll() {}
      };

  private final Vfs vfs;
  private Dispatcher dispatcher;
  private final ByteBuffer out =
      ByteBuffer.allocate(FuseReply.HEADER_BYTES + FuseRequest.MAX_DATA_BYTES);

  public RawRequests(Vfs vfs) {
    this.vfs = vfs;
    dispatcher = new Dispatcher(vfs, new Features(31, 0), List.of(), NOWHERE, NO_PAGES);
  }

  /** The whole reply, or null if there is none. */
  public ByteBuffer send(byte[] bytes) {
    FuseRequest request = new FuseRequest(ByteBuffer.wrap(bytes));
    FuseReply reply = new FuseReply(out);
    if (request.isAddressable() && request.opcode() == Opcode.INIT) {
      dispatcher =
          new Dispatcher(
              vfs,
              Handshake.answer(request, reply, vfs.cachePolicy(), true),
              List.of(),
              NOWHERE,
              NO_PAGES);
      return out;
    }
    return dispatcher.dispatch(request, reply) ? out : null;
  }
}
