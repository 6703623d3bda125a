/*
 * libsrtp as a filter, with one master key:  srtp SUITE KEY_AND_SALT [MKI]
 *
 * Each line of input is an operation and a packet in hex. Each line of output
 * is the result in hex, or "error" and libsrtp's status.
 */
#include <srtp2/srtp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PACKET = 2048 };

static int from_hex(const char *text, unsigned char *octets)
{
	int size = 0;
	while (sscanf(text + 2 * size, "%2hhx", octets + size) == 1)
		size++;
	return size;
}

static srtp_t session(const char *suite, srtp_master_key_t *key, srtp_ssrc_type_t direction)
{
	srtp_policy_t policy = {.ssrc.type = direction, .keys = &key, .num_master_keys = 1};
	if (!strcmp(suite, "AEAD_AES_128_GCM"))
		srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
	else if (!strcmp(suite, "AEAD_AES_256_GCM"))
		srtp_crypto_policy_set_aes_gcm_256_16_auth(&policy.rtp);
	else
		srtp_crypto_policy_set_rtp_default(&policy.rtp);
	policy.rtcp = policy.rtp;
	if (!strcmp(suite, "AES_CM_128_HMAC_SHA1_32")) /* Its RTCP keeps the longer tag. */
		srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32(&policy.rtp);

	srtp_t created;
	srtp_err_status_t status = srtp_create(&created, &policy);
	if (status) {
		fprintf(stderr, "srtp_create: %d\n", status);
		exit(1);
	}
	return created;
}

int main(int argc, char **argv)
{
	unsigned char secret[64], mki[128];
	if (argc < 3 || srtp_init())
		return 2;
	from_hex(argv[2], secret);
	srtp_master_key_t key = {.key = secret, .mki_id = mki, .mki_size = argc > 3 ? from_hex(argv[3], mki) : 0};
	srtp_t out = session(argv[1], &key, ssrc_any_outbound), in = session(argv[1], &key, ssrc_any_inbound);
	unsigned use_mki = key.mki_size > 0;

	char operation[16], text[2 * MAX_PACKET + 1];
	while (scanf("%15s %4096s", operation, text) == 2) {
		_Alignas(4) unsigned char packet[MAX_PACKET + SRTP_MAX_TRAILER_LEN + 4];
		int size = from_hex(text, packet);
		srtp_err_status_t status = srtp_err_status_no_such_op;
		if (!strcmp(operation, "seal-rtp"))
			status = srtp_protect_mki(out, packet, &size, use_mki, 0);
		else if (!strcmp(operation, "open-rtp"))
			status = srtp_unprotect_mki(in, packet, &size, use_mki);
		else if (!strcmp(operation, "seal-rtcp"))
			status = srtp_protect_rtcp_mki(out, packet, &size, use_mki, 0);
		else if (!strcmp(operation, "open-rtcp"))
			status = srtp_unprotect_rtcp_mki(in, packet, &size, use_mki);

		if (status)
			printf("error %d", status);
		for (int i = 0; !status && i < size; i++)
			printf("%02x", packet[i]);
		putchar('\n');
		fflush(stdout);
	}
	return 0;
}
