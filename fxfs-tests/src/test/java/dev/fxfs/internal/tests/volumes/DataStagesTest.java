package dev.fxfs.internal.tests.volumes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.VolumeCipher;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Clones, compression and encryption. */
class DataStagesTest {
  @Test
  void aCloneTakesNoDataBlocks() {
    try (Rig rig = new Rig(64L * Rig.MIB)) {
      rig.create("v", true, true);
      try (Desk desk = rig.open("v")) {
        byte[] text = Rig.text(9 * Rig.MIB + 12345, 1);
        desk.write("a", 0, text);
        long stored = rig.dataBytes();
        assertThat(stored).isLessThan(text.length / 2);
        assertThat(rig.engine().info().volumes().get(1).storedBytes()).isEqualTo(stored);
        desk.copy("a", "b");
        assertThat(rig.dataBytes()).isEqualTo(stored);
        desk.remove("a");
        assertThat(Arrays.mismatch(desk.read("b"), text)).isEqualTo(-1);
      }
    }
  }

  @Test
  void aLogOfSmallAppendsIsCompressedAndNoiseIsNot() {
    try (Rig rig = new Rig(64L * Rig.MIB)) {
      rig.create("v", true, false);
      try (Desk desk = rig.open("v")) {
        desk.write("noise", 0, Rig.noise(Rig.MIB, 1));
        assertThat(rig.dataBytes()).isEqualTo(Rig.MIB);
        byte[] text = Rig.text(Rig.MIB, 2);
        for (int at = 0; at < text.length; at += 1000) {
          desk.write("log", at, Arrays.copyOfRange(text, at, Math.min(text.length, at + 1000)));
        }
        assertThat(rig.dataBytes() - Rig.MIB).isLessThan(Rig.MIB / 2);
        assertThat(Arrays.mismatch(desk.read("log"), text)).isEqualTo(-1);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void onlyAPlainVolumeShowsItsSecretsOnTheDevice(boolean encrypt) {
    try (Rig rig = new Rig(16L * Rig.MIB)) {
      rig.create("v", false, encrypt);
      try (Desk desk = rig.open("v")) {
        desk.write("secret-name", 0, bytes("secret-inline"));
        desk.write("large", 5000, bytes("secret-block"));
        desk.vfs().symlink(Vfs.ROOT, Name.of("link"), bytes("secret-target"), new Owner(0, 0));
        desk.vfs()
            .setXattr(
                desk.id("large"),
                XattrName.of("user.secret-key"),
                bytes("secret-value"),
                XattrMode.ANY);
      }
      rig.engine().sync();
      String image = imageOf(rig);
      for (String what : List.of("name", "inline", "block", "target", "key", "value")) {
        assertThat(image.contains("secret-" + what)).as(what).isEqualTo(!encrypt);
      }
    }
  }

  @Test
  void aRekeyLeavesNoCopyOfTheOldKey() {
    try (Rig rig = new Rig(16L * Rig.MIB)) {
      rig.create("v", false, true);
      try (Desk desk = rig.open("v")) {
        desk.write("f", 0, bytes("contents"));
      }
      byte[] wrapped = rig.engine().volumes().wrappedKeyOf(rig.engine().volume("v")).ciphertext();
      String old = new String(wrapped, StandardCharsets.ISO_8859_1);
      assertThat(imageOf(rig).contains(old)).isTrue();
      Rig.assertFails(
          ErrorCode.ACCESS_DENIED, () -> rig.volumes().rekey("v", bytes("wrong"), bytes("new")));
      rig.volumes().rekey("v", Rig.PASSPHRASE, bytes("new"));
      assertThat(imageOf(rig).contains(old)).isFalse();
      rig.remount();
      Rig.assertFails(ErrorCode.ACCESS_DENIED, () -> rig.open("v"));
      try (Desk desk = new Desk(rig.engine().volumes().use("v", null, bytes("new")))) {
        assertThat(desk.read("f")).isEqualTo(bytes("contents"));
      }
      try (Desk locked = new Desk(rig.engine().volumes().use("v", null, null))) {
        Rig.assertFails(ErrorCode.ACCESS_DENIED, locked::names);
      }
    }
  }

  @Test
  void alteredCiphertextIsRefusedWithoutTheHelpOfAChecksum() {
    VolumeCipher keyring = new VolumeCipher();
    keyring.unlock(Rig.noise(32, 1), new SplittableRandom(2));
    Encryption.Encrypted sealed = keyring.encryptBlocks(17, ByteBuffer.wrap(Rig.text(8192, 3)));
    ByteBuffer whole = ByteBuffer.allocate(8192).put(0, sealed.blocks(), 0, 8192);
    keyring.decryptBlocks(sealed.tags(), whole);
    assertThat(whole.array()).isEqualTo(Rig.text(8192, 3));
    Rig.assertFails(
        ErrorCode.CORRUPT,
        () -> keyring.decryptBlocks(new AuthTags(18, sealed.tags().bytes()), sealed.blocks()));
    Rig.assertFails(ErrorCode.CORRUPT, () -> keyring.decryptBlocks(null, sealed.blocks()));
    sealed.blocks().put(5000, (byte) (sealed.blocks().get(5000) ^ 1));
    Rig.assertFails(ErrorCode.CORRUPT, () -> keyring.decryptBlocks(sealed.tags(), sealed.blocks()));
    Rig.assertFails(
        ErrorCode.CORRUPT,
        () ->
            keyring.decryptValue(
                17, bytes("b"), keyring.encryptValue(17, bytes("a"), bytes("value"))));
    Rig.assertFails(
        ErrorCode.CORRUPT, () -> keyring.decryptName(2, keyring.encryptName(1, bytes("name"))));
  }

  @Test
  void noTwoBlocksShareANonce() {
    VolumeCipher keyring = new VolumeCipher();
    keyring.unlock(Rig.noise(32, 1), new SplittableRandom(2));
    Set<ByteBuffer> nonces = new HashSet<>();
    for (int write = 0; write < 3; write++) {
      byte[] seals = keyring.encryptBlocks(17, ByteBuffer.allocate(Rig.MIB)).tags().bytes();
      for (int at = 0; at < seals.length; at += AuthTags.BYTES_EACH) {
        nonces.add(ByteBuffer.wrap(seals, at, AuthTags.NONCE_BYTES));
      }
    }
    assertThat(nonces).hasSize(3 * 256);
  }

  private static String imageOf(Rig rig) {
    ByteBuffer all = ByteBuffer.allocate((int) rig.device().sizeBytes());
    rig.device().read(0, all);
    return new String(all.array(), StandardCharsets.ISO_8859_1);
  }

  private static byte[] bytes(String text) {
    return text.getBytes(StandardCharsets.UTF_8);
  }
}
