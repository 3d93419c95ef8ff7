import type { RequestLog } from './request-log.js';

type Crypto = ReturnType<typeof process.getBuiltinModule<'node:crypto'>>;

const [IV_BYTES, TAG_BYTES] = [12, 16];

/** What a request log does with its secret. Node's module is passed in, since `flagscope/requests` also loads where there is none. */
export function logSecret(
  crypto: Crypto,
  secret: string,
): Pick<RequestLog, 'pseudonymize' | 'seal' | 'unseal'> {
  const keyFor = (purpose: string): Buffer =>
    crypto.createHmac('sha256', secret).update(`flagscope request log: ${purpose}`).digest();
  const [subjectKey, carrierKey] = [keyFor('subjects'), keyFor('carriers')];
  return {
    // AES is a keyed function of a block, and takes a whole batch in one call. An HMAC for each would cost more than the rest of its record.
    pseudonymize(hashes) {
      const blocks = Buffer.alloc(16 * hashes.length);
      for (const [i, hash] of hashes.entries()) blocks.writeInt32LE(hash | 0, 16 * i);
      const keyed = crypto
        .createCipheriv('aes-256-ecb', subjectKey, null)
        .setAutoPadding(false)
        .update(blocks);
      return hashes.map((_, i) => keyed.readInt32LE(16 * i));
    },

    seal(text) {
      const iv = crypto.randomBytes(IV_BYTES);
      const cipher = crypto.createCipheriv('aes-256-gcm', carrierKey, iv);
      return Buffer.concat([iv, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString(
        'base64url',
      );
    },

    unseal(sealed) {
      const bytes = Buffer.from(sealed, 'base64url');
      // The decoder skips what is not base64, so a changed text could pass for the sealed one.
      if (bytes.toString('base64url') !== sealed) return undefined;
      try {
        const decipher = crypto.createDecipheriv('aes-256-gcm', carrierKey, bytes.subarray(0, IV_BYTES), {
          authTagLength: TAG_BYTES,
        });
        decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
        return Buffer.concat([
          decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)),
          decipher.final(),
        ]).toString();
      } catch {
        return undefined;
      }
    },
  };
}
